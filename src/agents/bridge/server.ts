/** The bridge's HTTP side. It listens on no port: its connections are relayed from the agent's container. */
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import type { Protocol } from "../../domain/agents/agent.ts";
import type { Json, ParsedRequest } from "../../domain/agents/conversation.ts";
import { BadAgentRequest, parseRequest, protocolOfPath, PROTOCOLS } from "../../domain/agents/protocols/index.ts";
import { estimateTokens } from "../../domain/calls/llm.ts";
import { MIB } from "../../domain/files.ts";
import { withoutResumeMessages } from "../resume-message.ts";
import type { AgentCalls } from "./calls.ts";

/** Several times the text of a million tokens. */
const MOST_REQUEST_MIB = 16;
export const MOST_REQUEST_BYTES = MOST_REQUEST_MIB * MIB;
const MOST_BYTES_AT_ONCE = 64 * MIB;
export const MOST_REQUESTS_AT_ONCE = 64;
const PING_MS = 10_000;

const EVENT_STREAM = { "content-type": "text/event-stream", "cache-control": "no-cache" };

class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export class BridgeServer {
  private readonly http = createServer({ keepAliveTimeout: 0, requireHostHeader: false });
  private readonly connections = new Set<Duplex>();
  /** The bytes of each request in hand. */
  private readonly held = new Map<IncomingMessage, number>();

  constructor(
    private readonly calls: AgentCalls,
    private readonly modelId: string,
    private readonly pingMs = PING_MS,
  ) {
    this.http.on("request", (incoming, response) => void this.handle(incoming, response));
    this.http.on("clientError", (_, connection) => {
      calls.countRequest();
      connection.destroy();
    });
  }

  accept(connection: Duplex): void {
    this.connections.add(connection);
    connection.once("close", () => this.connections.delete(connection));
    this.http.emit("connection", connection);
  }

  close(): void {
    for (const connection of this.connections) connection.destroy();
  }

  private async handle(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    this.calls.countRequest();
    const hungUp = new AbortController();
    response.once("close", () => hungUp.abort());
    const path = incoming.url?.split("?")[0] ?? "";
    const protocol = incoming.method === "POST" ? protocolOfPath(path) : undefined;
    try {
      const body = await this.read(incoming);
      if (body === undefined) return;
      if (protocol) await this.relay(parseRequest(protocol, body, incoming.headers), response, hungUp.signal);
      else sendJson(response, 200, this.freeAnswer(path, body));
    } catch (error) {
      if (!(error instanceof HttpError || error instanceof BadAgentRequest)) return this.calls.fail(error);
      const status = error instanceof HttpError ? error.status : 400;
      sendJson(response, status, PROTOCOLS[protocol ?? "chat"].errorBody(status, error.message));
    } finally {
      this.held.delete(incoming);
    }
  }

  /** Gives nothing if the agent hangs up first. What is refused is read to its end, or the agent might not hear why. */
  private async read(incoming: IncomingMessage): Promise<string | undefined> {
    const chunks: Buffer[] = [];
    let size = 0;
    let refusal = this.hold(incoming, size);
    try {
      for await (const chunk of incoming as AsyncIterable<Buffer>) {
        size += chunk.length;
        refusal ??= this.hold(incoming, size);
        if (refusal) chunks.length = 0;
        else chunks.push(chunk);
      }
    } catch {
      return undefined;
    }
    if (refusal) throw refusal;
    return Buffer.concat(chunks).toString();
  }

  private hold(incoming: IncomingMessage, size: number): HttpError | undefined {
    this.held.delete(incoming);
    if (size > MOST_REQUEST_BYTES) return new HttpError(413, `A request may have ${MOST_REQUEST_MIB} MiB at most.`);
    const bytes = [...this.held.values()].reduce((sum, own) => sum + own, size);
    if (this.held.size >= MOST_REQUESTS_AT_ONCE || bytes > MOST_BYTES_AT_ONCE) {
      return new HttpError(429, "Too many requests at once. Wait for an answer.");
    }
    this.held.set(incoming, size);
    return undefined;
  }

  private async relay({ request, streams }: ParsedRequest, response: ServerResponse, hungUp: AbortSignal) {
    const { protocol } = request;
    // The status is held back until the first ping, so that a refusal, which comes soon, keeps its own.
    const pings = streams ? setInterval(() => ping(response, protocol), this.pingMs) : undefined;
    const answer = await this.calls.answer(withoutResumeMessages(request), hungUp).finally(() => clearInterval(pings));
    if (!answer) return;
    const { status, body } = answer;
    if (streams && status === 200) openStream(response).end(PROTOCOLS[protocol].stream(body, request));
    else if (response.headersSent) response.end(PROTOCOLS[protocol].errorEvent(body));
    else sendJson(response, status, body);
  }

  /** What agents ask on the side. None of it reaches a provider. */
  private freeAnswer(path: string, body: string): Json {
    const id = this.modelId;
    const model = { id, object: "model", type: "model", display_name: id, created: 0, owned_by: "oxbench" };
    if (/\/(messages\/count_tokens|responses\/input_tokens)$/.test(path)) return { input_tokens: estimateTokens(body) };
    if (/\/models\/?$/.test(path)) return { object: "list", data: [model], has_more: false };
    if (/^(\/v1)?\/models\/./.test(path)) return model;
    throw new HttpError(404, "Only POST to /v1/chat/completions, /v1/responses or /v1/messages reaches the model.");
  }
}

const openStream = (response: ServerResponse) =>
  response.headersSent ? response : response.writeHead(200, EVENT_STREAM);

function ping(response: ServerResponse, protocol: Protocol): void {
  if (!response.destroyed) openStream(response).write(PROTOCOLS[protocol].ping);
}

function sendJson(response: ServerResponse, status: number, body: Json): void {
  const text = JSON.stringify(body);
  response.writeHead(status, { "content-type": "application/json", "content-length": Buffer.byteLength(text) });
  response.end(text);
}
