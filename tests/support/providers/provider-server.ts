/** A stand-in for OpenAI (Responses and Chat Completions) and Anthropic, also as the clouds serve them, on loopback. */
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { bedrockFrame } from "./bedrock-frames.ts";
import { sendJson, serveOnLoopback, type StandIn } from "./loopback.ts";
import { type Event, OVERLOADS, SCRIPTS, serverSentEvent } from "./reply-streams.ts";

export type Protocol = "responses" | "chat" | "anthropic";

export interface Call {
  protocol: Protocol;
  /** With its query. */
  path: string;
  model: string;
  system: string;
  user: string;
  body: Record<string, unknown>;
  headers: IncomingHttpHeaders;
  /** When it arrived, as `Date.now()`. */
  at: number;
}

/** As the benchmark counts: `input` includes `cached` and `cacheWrite`, and `output` includes `reasoning`. */
export interface Usage {
  input: number;
  output: number;
  cached?: number;
  cacheWrite?: number;
  /** The part of `cacheWrite` that Anthropic keeps for an hour. */
  cacheWriteHour?: number;
  reasoning?: number;
}

export interface Reply {
  text: string;
  /** 100 in and 50 out unless given; null reports none. */
  usage?: Usage | null;
  reasoning?: string;
  finish?: "complete" | "truncated" | "refusal";
  /** The pause between events. */
  gapMs?: number;
}

export type Fault =
  | { status: number; body?: unknown; headers?: Record<string, string> }
  /**
   * After streaming `text`: `cut` ends the response tidily, `reset` drops the socket, `stall` goes quiet,
   * `keep-alive` sends only comments, and `overload` sends an error event.
   */
  | { fault: "cut" | "reset" | "stall" | "keep-alive" | "overload"; text?: string }
  /** Exactly these events, for a server's oddities. */
  | { events: Event[] };

export type Answer = (Reply | Fault) & { delayMs?: number };

export interface ProviderServer extends StandIn {
  calls: Call[];
}

export const PATHS: [RegExp, Protocol][] = [
  [/\/(v1|openai)\/responses$/, "responses"],
  [/\/(v1|openai|openapi|deployments\/[^/]+)\/chat\/completions$/, "chat"],
  [/\/v1\/messages$|\/invoke-with-response-stream$|:streamRawPredict$/, "anthropic"],
];

export async function startProviderServer(answer: (call: Call) => Answer | Promise<Answer>): Promise<ProviderServer> {
  const calls: Call[] = [];
  const serve = async (request: IncomingMessage, response: ServerResponse) => {
    const protocol = PATHS.find(([path]) => path.test(request.url?.split("?")[0] ?? ""))?.[1];
    if (!protocol) return sendJson(response, 404, { error: { message: `No route ${request.url}` } });
    const call = await callOf(protocol, request);
    calls.push(call);
    await respond(response, call, await answer(call));
  };
  return { ...(await serveOnLoopback(serve)), calls };
}

async function callOf(protocol: Protocol, request: IncomingMessage): Promise<Call> {
  const body = (await json(request)) as Record<string, unknown>;
  const path = request.url ?? "";
  const listed = Array.isArray(body.input) ? body.input : body.messages;
  const messages = (listed ?? []) as { role: string; content: string | { text: string }[] }[];
  const said = (role: string) => {
    const content = messages.findLast((message) => message.role === role)?.content ?? "";
    return typeof content === "string" ? content : content.map(({ text }) => text).join("");
  };
  return {
    protocol,
    path,
    // Bedrock and Vertex take the model from the path.
    model: String(body.model ?? decodeURIComponent(/\/models?\/(.*)[/:]/.exec(path)?.[1] ?? "")),
    system: String(body.instructions ?? body.system ?? said("system")),
    user: typeof body.input === "string" ? body.input : said("user"),
    body,
    headers: request.headers,
    at: Date.now(),
  };
}

async function respond(response: ServerResponse, { protocol, path, model }: Call, answer: Answer): Promise<void> {
  if (answer.delayMs) await sleep(answer.delayMs, undefined, { ref: false });
  if ("status" in answer) {
    const body = answer.body ?? { error: { message: `Made-up failure ${answer.status}` } };
    return sendJson(response, answer.status, body, answer.headers);
  }
  const isBedrock = path.endsWith("/invoke-with-response-stream");
  const frame = isBedrock ? bedrockFrame : serverSentEvent;
  response.writeHead(200, { "content-type": isBedrock ? "application/vnd.amazon.eventstream" : "text/event-stream" });
  if ("events" in answer)
    return void response.end(Buffer.concat(answer.events.map((event) => Buffer.from(frame(event)))));

  const reply: Reply = { ...answer, text: answer.text ?? "```rust\nfn main() {" };
  const usage = reply.usage === undefined ? { input: 100, output: 50 } : reply.usage;
  const { opening, closing } = SCRIPTS[protocol](model, reply, usage);
  const fault = "fault" in answer ? answer.fault : undefined;
  for (const event of [...opening, ...(fault ? [] : closing)]) {
    response.write(frame(event));
    if (reply.gapMs) await sleep(reply.gapMs);
  }
  if (fault === "keep-alive") {
    for (; !response.destroyed; await sleep(20)) response.write(": keep-alive\n\n");
  } else if (fault === "reset") response.write("\n", () => response.destroy());
  else if (fault === "overload") response.end(frame(OVERLOADS[protocol]));
  else if (fault !== "stall") response.end();
}
