/** A stand-in for OpenAI (Responses and Chat Completions) and Anthropic, also as the clouds serve them, on loopback. */
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { bedrockFrame } from "./bedrock-frames.ts";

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

export interface ProviderServer {
  url: string;
  /** Points both SDKs here. OpenAI then speaks Chat Completions; add `OPENAI_API: "responses"` for the other. */
  env: Record<"OPENAI_BASE_URL" | "OPENAI_API_KEY" | "ANTHROPIC_BASE_URL" | "ANTHROPIC_API_KEY", string>;
  calls: Call[];
  close(): Promise<void>;
}

type Event = Record<string, unknown> | "[DONE]";
/** A stream in two parts, so that a fault can take the place of the second. */
type StreamScript = (model: string, reply: Reply, usage: Usage | null) => { opening: Event[]; closing: Event[] };

export const PATHS: [RegExp, Protocol][] = [
  [/\/(v1|openai)\/responses$/, "responses"],
  [/\/(v1|openai|openapi|deployments\/[^/]+)\/chat\/completions$/, "chat"],
  [/\/v1\/messages$|\/invoke-with-response-stream$|:streamRawPredict$/, "anthropic"],
];

export async function startProviderServer(answer: (call: Call) => Answer | Promise<Answer>): Promise<ProviderServer> {
  const calls: Call[] = [];
  const serve = async (request: IncomingMessage, response: ServerResponse) => {
    const protocol = PATHS.find(([path]) => path.test(request.url?.split("?")[0] ?? ""))?.[1];
    if (!protocol) return refuse(response, 404, { error: { message: `No route ${request.url}` } });
    const call = await callOf(protocol, request);
    calls.push(call);
    await respond(response, call, await answer(call));
  };
  const server = createServer((request, response) => {
    // A 400, so that a mistake in a test fails it at once instead of being waited out.
    serve(request, response).catch((error: unknown) =>
      response.headersSent ? response.destroy() : refuse(response, 400, { error: { message: String(error) } }),
    );
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url,
    env: {
      OPENAI_BASE_URL: `${url}/v1`,
      OPENAI_API_KEY: "sk-made-up-openai-0123456789",
      ANTHROPIC_BASE_URL: url,
      ANTHROPIC_API_KEY: "sk-made-up-anthropic-0123456789",
    },
    calls,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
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

function refuse(response: ServerResponse, status: number, body: unknown, headers?: Record<string, string>): void {
  response.writeHead(status, { "content-type": "application/json", ...headers });
  response.end(typeof body === "string" ? body : JSON.stringify(body));
}

async function respond(response: ServerResponse, { protocol, path, model }: Call, answer: Answer): Promise<void> {
  if (answer.delayMs) await sleep(answer.delayMs, undefined, { ref: false });
  if ("status" in answer) {
    const body = answer.body ?? { error: { message: `Made-up failure ${answer.status}` } };
    return refuse(response, answer.status, body, answer.headers);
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

export function serverSentEvent(event: Event): string {
  if (event === "[DONE]") return "data: [DONE]\n\n";
  return `${typeof event.type === "string" ? `event: ${event.type}\n` : ""}data: ${JSON.stringify(event)}\n\n`;
}

export function pieces(text = ""): string[] {
  const size = Math.ceil(text.length / 3);
  return [0, 1, 2].map((third) => text.slice(third * size, (third + 1) * size)).filter(Boolean);
}

const responses: StreamScript = (model, { text, reasoning, finish }, usage) => {
  const status = finish === "truncated" ? "incomplete" : "completed";
  const part = finish === "refusal" ? { type: "refusal", refusal: text } : { type: "output_text", text };
  const response = {
    id: "resp_1",
    model,
    status,
    incomplete_details: finish === "truncated" ? { reason: "max_output_tokens" } : null,
    output: [
      { type: "reasoning", summary: reasoning ? [{ type: "summary_text", text: reasoning }] : [] },
      { type: "message", role: "assistant", content: [part] },
    ],
    usage: usage && {
      input_tokens: usage.input,
      output_tokens: usage.output,
      total_tokens: usage.input + usage.output,
      input_tokens_details: { cached_tokens: usage.cached ?? 0, cache_write_tokens: usage.cacheWrite ?? 0 },
      output_tokens_details: { reasoning_tokens: usage.reasoning ?? 0 },
    },
  };
  return {
    opening: [
      { type: "response.created", response: { id: "resp_1", model, status: "in_progress", output: [] } },
      ...pieces(reasoning).map((delta) => ({ type: "response.reasoning_summary_text.delta", delta })),
      ...pieces(text).map((delta) => ({ type: `response.${part.type}.delta`, delta })),
    ],
    closing: [{ type: `response.${status}`, response }],
  };
};

const chat: StreamScript = (model, { text, reasoning, finish = "complete" }, usage) => {
  const head = { id: "chatcmpl-1", object: "chat.completion.chunk", model };
  const chunk = (delta: object, finish_reason: string | null = null) => ({
    ...head,
    choices: [{ index: 0, delta, finish_reason }],
    usage: null,
  });
  const counted = usage && {
    prompt_tokens: usage.input,
    completion_tokens: usage.output,
    total_tokens: usage.input + usage.output,
    prompt_tokens_details: { cached_tokens: usage.cached ?? 0, cache_write_tokens: usage.cacheWrite ?? 0 },
    completion_tokens_details: { reasoning_tokens: usage.reasoning ?? 0 },
  };
  return {
    opening: [
      chunk({ role: "assistant", content: "" }),
      ...pieces(reasoning).map((piece) => chunk({ reasoning_content: piece })),
      ...pieces(text).map((piece) => chunk(finish === "refusal" ? { refusal: piece } : { content: piece })),
    ],
    closing: [
      chunk({}, { complete: "stop", truncated: "length", refusal: text ? "stop" : "content_filter" }[finish]),
      ...(counted ? [{ ...head, choices: [], usage: counted }] : []),
      "[DONE]",
    ],
  };
};

const anthropic: StreamScript = (model, { text, reasoning, finish = "complete" }, usage) => {
  const block = (index: number, type: "thinking" | "text", whole?: string) => [
    { type: "content_block_start", index, content_block: { type, [type]: "" } },
    ...pieces(whole).map((piece) => ({
      type: "content_block_delta",
      index,
      delta: { type: `${type}_delta`, [type]: piece },
    })),
    { type: "content_block_stop", index },
  ];
  const opened = usage && {
    input_tokens: usage.input - (usage.cached ?? 0) - (usage.cacheWrite ?? 0),
    cache_read_input_tokens: usage.cached ?? 0,
    cache_creation_input_tokens: usage.cacheWrite ?? 0,
    cache_creation: usage.cacheWriteHour && {
      ephemeral_1h_input_tokens: usage.cacheWriteHour,
      ephemeral_5m_input_tokens: (usage.cacheWrite ?? 0) - usage.cacheWriteHour,
    },
    output_tokens: 1,
  };
  return {
    opening: [
      { type: "message_start", message: { id: "msg_1", role: "assistant", model, content: [], usage: opened } },
      { type: "ping" },
      ...(reasoning ? block(0, "thinking", reasoning) : []),
      ...block(reasoning ? 1 : 0, "text", text),
    ],
    closing: [
      {
        type: "message_delta",
        delta: { stop_reason: { complete: "end_turn", truncated: "max_tokens", refusal: "refusal" }[finish] },
        usage: usage && {
          input_tokens: null,
          output_tokens: usage.output,
          output_tokens_details: { thinking_tokens: usage.reasoning ?? 0 },
        },
      },
      { type: "message_stop" },
    ],
  };
};

const SCRIPTS: Record<Protocol, StreamScript> = { responses, chat, anthropic };

export const OVERLOADS: Record<Protocol, Event> = {
  responses: { type: "response.failed", response: { error: { code: "server_error", message: "Overloaded" } } },
  chat: { error: { type: "server_error", message: "Overloaded" } },
  anthropic: { type: "error", error: { type: "overloaded_error", message: "Overloaded" } },
};
