/**
 * A stand-in for the batch APIs of OpenAI and Anthropic, on loopback, with scripted replies. It serves no direct call.
 * `npm run check` holds what it sends to the SDKs' types (tsconfig.check.json).
 */
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer, json } from "node:stream/consumers";
import type { Anthropic } from "@anthropic-ai/sdk";
import type { OpenAI } from "openai";
import type { ResultLine } from "../../../src/models/batches/openai-batches.ts";

type Provider = "openai" | "anthropic";
type Body = Record<string, unknown>;

export interface BatchedRequest {
  id: string;
  body: Body;
  /** The user's message. */
  user: string;
}

/** A reply counts 100 tokens in and 50 out. */
export type Scripted = { text: string } | { status: 400 | 500; message: string } | "expired";

export interface ServedBatch {
  id: string;
  provider: Provider;
  requests: BatchedRequest[];
  createdAt: number;
  /** By request, once it has ended. */
  results?: (Scripted | "cancelled")[];
  isCancelled?: boolean;
  /** OpenAI's alone. */
  params?: OpenAI.BatchCreateParams;
  failure?: OpenAI.BatchError;
}

export interface Script {
  answer(request: BatchedRequest, batch: ServedBatch): Scripted;
  /** Asked whenever a batch is looked at. By default it has ended. */
  hasEnded?(batch: ServedBatch): boolean;
  /** Before a batch exists. A status is answered in place of creating it. */
  beforeCreating?(batch: ServedBatch): Promise<number | undefined> | number | undefined;
  /** After it exists, and before the client is told. A status is answered in place of its id. */
  afterCreating?(batch: ServedBatch): Promise<number | undefined> | number | undefined;
  /** May leave out lines of a file of results. */
  download?(lines: string[]): Promise<string[]> | string[];
}

class Refusal extends Error {
  constructor(
    readonly status: number,
    message = `Made-up failure ${status}`,
  ) {
    super(message);
  }
}

const KEYS = { openai: "sk-made-up-openai-0123456789", anthropic: "sk-made-up-anthropic-0123456789" };
/** Small, so that a search has to turn pages. */
const PAGE = 2;

export async function startBatchServer(script: Script) {
  const batches: ServedBatch[] = [];
  const files = new Map<string, string>();

  const advance = (batch: ServedBatch) => {
    if (batch.results || batch.failure) return batch;
    // A cancelled batch has finished its first request.
    const resultOf = (request: BatchedRequest, index: number) =>
      batch.isCancelled && index > 0 ? "cancelled" : script.answer(request, batch);
    if (batch.isCancelled || (script.hasEnded?.(batch) ?? true)) batch.results = batch.requests.map(resultOf);
    return batch;
  };
  const create = async (provider: Provider, requests: BatchedRequest[], params?: OpenAI.BatchCreateParams) => {
    checkRequests(requests);
    const batch: ServedBatch = { id: "", provider, requests, params, createdAt: 0 };
    const refusal = await script.beforeCreating?.(batch);
    if (refusal) throw new Refusal(refusal);
    batch.id = `${provider === "openai" ? "batch" : "msgbatch"}_${batches.length + 1}`;
    batch.createdAt = Date.now();
    batches.push(batch);
    const failure = await script.afterCreating?.(batch);
    if (failure) throw new Refusal(failure);
    return batch;
  };
  const download = async (lines: object[]) => {
    // Results come in any order.
    const texts = lines.map((line) => `${JSON.stringify(line)}\n`).reverse();
    return ((await script.download?.(texts)) ?? texts).join("");
  };

  const route = async (request: IncomingMessage): Promise<object | string> => {
    const { pathname, searchParams } = new URL(request.url ?? "", "http://stand-in");
    const provider = pathname.startsWith("/v1/messages") ? "anthropic" : "openai";
    if (
      request.headers.authorization !== `Bearer ${KEYS[provider]}` &&
      request.headers["x-api-key"] !== KEYS[provider]
    ) {
      throw new Refusal(401, "That key is unknown");
    }
    const own = batches.filter((batch) => batch.provider === provider);
    const show = provider === "openai" ? openaiBatch : anthropicBatch;
    const id = /(?:msg)?batch_\d+/.exec(pathname)?.[0] ?? "<none>";
    const named = () => {
      const batch = own.find((each) => each.id === id);
      if (!batch) throw new Refusal(404, `There is no batch ${id}`);
      return batch;
    };

    switch (`${request.method} ${pathname.replace(id, "ID")}`) {
      case "POST /v1/files":
        return upload(request, files);
      case "POST /v1/batches": {
        const params = (await json(request)) as OpenAI.BatchCreateParams;
        return openaiBatch(await create(provider, openaiRequests(files.get(params.input_file_id), params), params));
      }
      case "POST /v1/messages/batches": {
        const { requests } = (await json(request)) as Anthropic.Messages.BatchCreateParams;
        const given = requests.map(({ custom_id, params }) => requestOf(custom_id, { ...params }));
        return anthropicBatch(await create(provider, given));
      }
      case "GET /v1/batches":
      case "GET /v1/messages/batches": {
        const newestFirst = own.toReversed();
        const after = searchParams.get(provider === "openai" ? "after" : "after_id");
        const rest = newestFirst.slice(newestFirst.findIndex((batch) => batch.id === after) + 1);
        const page = rest.slice(0, Math.min(PAGE, Number(searchParams.get("limit") ?? PAGE)));
        const data = page.map((batch) => show(advance(batch)));
        return { data, has_more: rest.length > page.length, first_id: page[0]?.id, last_id: page.at(-1)?.id };
      }
      case "GET /v1/batches/ID":
      case "GET /v1/messages/batches/ID":
        return show(advance(named()));
      case "POST /v1/batches/ID/cancel":
      case "POST /v1/messages/batches/ID/cancel":
        if (named().results) throw new Refusal(409, "It has ended");
        return show(Object.assign(named(), { isCancelled: true }));
      case "GET /v1/files/ID-output/content":
        return download(openaiLines(named()).filter(isReply));
      case "GET /v1/files/ID-errors/content":
        return download(openaiLines(named()).filter((line) => !isReply(line)));
      case "GET /v1/messages/batches/ID/results":
        return download(anthropicLines(named()));
      default:
        throw new Refusal(404, `No route ${pathname}`);
    }
  };

  const server = createServer((request, response) => {
    const send = (status: number, body: object | string) => {
      const isFile = typeof body === "string";
      response.writeHead(status, { "content-type": isFile ? "application/octet-stream" : "application/json" });
      response.end(isFile ? body : JSON.stringify(body));
    };
    route(request).then(
      (body) => send(200, body),
      // A 400, so that a mistake in a test fails it at once instead of being waited out.
      (error: Error) => send(error instanceof Refusal ? error.status : 400, { error: { message: error.message } }),
    );
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    /** OpenAI speaks Chat Completions here; add `OPENAI_API: "responses"` for the other. */
    env: {
      OPENAI_BASE_URL: `${url}/v1`,
      OPENAI_API_KEY: KEYS.openai,
      ANTHROPIC_BASE_URL: url,
      ANTHROPIC_API_KEY: KEYS.anthropic,
      BENCH_BATCH_POLL_SECS: "0.2",
    },
    batches,
    close: () =>
      new Promise<void>((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

function requestOf(id: string, body: Body): BatchedRequest {
  const messages = body.input ?? body.messages;
  const content = Array.isArray(messages) ? (messages.at(-1) as { content: unknown }).content : messages;
  const user = Array.isArray(content) ? content.map(({ text }: { text: string }) => text).join("") : String(content);
  return { id, body, user };
}

function checkRequests(requests: BatchedRequest[]): void {
  const ids = requests.map(({ id }) => id);
  if (ids.length === 0 || new Set(ids).size < ids.length) throw new Error("A batch needs requests with distinct ids");
  if (!ids.every((id) => /^[\w-]{1,64}$/.test(id))) throw new Error("A custom_id is not valid");
  if (requests.some(({ body }) => body.stream || body.stream_options)) throw new Error("A batch cannot stream");
}

async function upload(request: IncomingMessage, files: Map<string, string>): Promise<OpenAI.FileObject> {
  const headers = { "content-type": request.headers["content-type"] ?? "" };
  const form = await new Response(await buffer(request), { headers }).formData();
  const file = form.get("file");
  if (form.get("purpose") !== "batch" || !(file instanceof File) || !file.name.endsWith(".jsonl")) {
    throw new Error("A batch's file is JSONL, with the purpose batch");
  }
  const id = `file-${files.size + 1}`;
  files.set(id, await file.text());
  const created_at = seconds(Date.now());
  return {
    id,
    object: "file",
    bytes: file.size,
    created_at,
    filename: file.name,
    purpose: "batch",
    status: "processed",
  };
}

const seconds = (epochMs: number) => Math.floor(epochMs / 1000);
const isText = (result: Scripted | "cancelled") => typeof result === "object" && "text" in result;
const isReply = ({ response }: ResultLine) => response?.status_code === 200;

function openaiRequests(file = "", { endpoint }: OpenAI.BatchCreateParams): BatchedRequest[] {
  const lines = file.trimEnd().split("\n");
  return lines.map((text) => {
    const line = JSON.parse(text) as { custom_id: string; method: string; url: string; body: Body };
    if (line.method !== "POST" || line.url !== endpoint) throw new Error("A line is not for the batch's endpoint");
    return requestOf(line.custom_id, line.body);
  });
}

function openaiBatch({ id, params, createdAt, requests, results, isCancelled, failure }: ServedBatch): OpenAI.Batch {
  const completed = results?.filter(isText).length ?? 0;
  const failed = (results?.length ?? 0) - completed;
  const ended = isCancelled ? "cancelled" : results?.includes("expired") ? "expired" : "completed";
  const underWay = isCancelled ? "cancelling" : "in_progress";
  return {
    id,
    object: "batch",
    completion_window: "24h",
    endpoint: params?.endpoint ?? "",
    input_file_id: params?.input_file_id ?? "",
    metadata: params?.metadata,
    created_at: seconds(createdAt),
    completed_at: results && ended === "completed" ? seconds(Date.now()) : undefined,
    status: failure ? "failed" : results ? ended : underWay,
    errors: failure && { object: "list", data: [failure] },
    output_file_id: completed > 0 ? `${id}-output` : undefined,
    error_file_id: failed > 0 ? `${id}-errors` : undefined,
    request_counts: { total: requests.length, completed, failed },
  };
}

function openaiLines({ requests, results = [], params }: ServedBatch): ResultLine[] {
  return requests.map(({ id: custom_id, body }, index): ResultLine => {
    const result = results[index] ?? "expired";
    if (typeof result === "string") {
      return { custom_id, response: null, error: { code: `batch_${result}`, message: "It was not run." } };
    }
    if ("status" in result) {
      const type = result.status === 400 ? "invalid_request_error" : "server_error";
      const error: OpenAI.ErrorObject = { type, message: result.message, code: null, param: null };
      return { custom_id, response: { status_code: result.status, body: { error } }, error: null };
    }
    const write = params?.endpoint === "/v1/responses" ? openaiResponse : chatCompletion;
    return { custom_id, response: { status_code: 200, body: write(String(body.model), result.text) }, error: null };
  });
}

/** The SDK adds `output_text` itself. */
function openaiResponse(model: string, text: string): Omit<OpenAI.Responses.Response, "output_text"> {
  const content = [{ type: "output_text" as const, text, annotations: [] }];
  return {
    id: "resp_1",
    object: "response",
    created_at: seconds(Date.now()),
    model,
    status: "completed",
    output: [{ id: "msg_1", type: "message", role: "assistant", status: "completed", content }],
    usage: {
      input_tokens: 100,
      output_tokens: 50,
      total_tokens: 150,
      input_tokens_details: { cached_tokens: 0, cache_write_tokens: 0 },
      output_tokens_details: { reasoning_tokens: 0 },
    },
    error: null,
    incomplete_details: null,
    instructions: null,
    metadata: null,
    parallel_tool_calls: true,
    temperature: null,
    tool_choice: "auto",
    tools: [],
    top_p: null,
  };
}

function chatCompletion(model: string, content: string): OpenAI.ChatCompletion {
  const message = { role: "assistant" as const, content, refusal: null };
  return {
    id: "chatcmpl-1",
    object: "chat.completion",
    created: seconds(Date.now()),
    model,
    choices: [{ index: 0, finish_reason: "stop", logprobs: null, message }],
    usage: { prompt_tokens: 100, completion_tokens: 50, total_tokens: 150 },
  };
}

function anthropicBatch(batch: ServedBatch): Anthropic.Messages.MessageBatch {
  const { id, createdAt, requests, results, isCancelled } = batch;
  const count = (type: string) => anthropicLines(batch).filter(({ result }) => result.type === type).length;
  const now = new Date().toISOString();
  return {
    id,
    type: "message_batch",
    processing_status: results ? "ended" : isCancelled ? "canceling" : "in_progress",
    request_counts: {
      processing: results ? 0 : requests.length,
      succeeded: count("succeeded"),
      errored: count("errored"),
      canceled: count("canceled"),
      expired: count("expired"),
    },
    created_at: new Date(createdAt).toISOString(),
    expires_at: new Date(createdAt + 86_400_000).toISOString(),
    ended_at: results ? now : null,
    cancel_initiated_at: isCancelled ? now : null,
    archived_at: null,
    results_url: results ? `/v1/messages/batches/${id}/results` : null,
  };
}

function anthropicLines({ requests, results }: ServedBatch): Anthropic.Messages.MessageBatchIndividualResponse[] {
  return requests.flatMap(({ id, body }, index) => {
    const result = results?.[index];
    return result ? [{ custom_id: id, result: anthropicResult(String(body.model), result) }] : [];
  });
}

function anthropicResult(model: string, result: Scripted | "cancelled"): Anthropic.Messages.MessageBatchResult {
  if (typeof result === "string") return { type: result === "expired" ? "expired" : "canceled" };
  if ("status" in result) {
    const type = result.status === 400 ? "invalid_request_error" : "api_error";
    return { type: "errored", error: { type: "error", request_id: null, error: { type, message: result.message } } };
  }
  const message: Anthropic.Message = {
    id: "msg_1",
    type: "message",
    role: "assistant",
    model,
    content: [{ type: "text", text: result.text, citations: null }],
    stop_reason: "end_turn",
    usage: {
      input_tokens: 100,
      output_tokens: 50,
      service_tier: "batch",
      cache_creation: null,
      cache_creation_input_tokens: null,
      cache_read_input_tokens: null,
      inference_geo: null,
      output_tokens_details: null,
      server_tool_use: null,
      speed: null,
    },
    container: null,
    diagnostics: null,
    stop_details: null,
    stop_sequence: null,
  };
  return { type: "succeeded", message };
}
