/**
 * A stand-in for the batch APIs of OpenAI and Anthropic, on loopback, with scripted replies. It serves no direct call.
 * `npm run check` holds what it sends to the SDKs' types (tsconfig.check.json).
 */
import type { IncomingMessage } from "node:http";
import { buffer, json } from "node:stream/consumers";
import type { Anthropic } from "@anthropic-ai/sdk";
import type { OpenAI } from "openai";
import { anthropicBatch, anthropicLines, isReply, openaiBatch, openaiLines, seconds } from "./batch-answers.ts";
import { KEYS, serveOnLoopback } from "./loopback.ts";

type Provider = "openai" | "anthropic";
type Body = Record<string, unknown>;

export interface BatchedRequest {
  id: string;
  body: Body;
  /** The user's message. */
  user: string;
}

/** A reply counts 100 tokens in and 50 out. */
export type Scripted = { text: string; cutAt?: number } | { status: 400 | 500; message: string } | "expired";

export interface ServedBatch {
  id: string;
  provider: Provider;
  requests: BatchedRequest[];
  createdAt: number;
  /** By request, once it has ended. */
  results?: (Scripted | "cancelled")[];
  isCancelled?: boolean;
  /** Anthropic's alone. */
  isDeleted?: boolean;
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
  /** A status is answered in place of deleting a file or a batch. */
  beforeDeleting?(): number | undefined;
  /** May change or leave out lines of a file of results. */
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

/** Besides `KEYS`: a second key of the same account, and one of an account that has nothing and only reads. */
export const OTHER_KEYS = { sameAccount: "sk-made-up-rotated-0123456789", otherAccount: "sk-made-up-other-0123456789" };

/** Small, so that a search has to turn pages. */
const PAGE = 2;

export async function startBatchServer(script: Script) {
  const batches: ServedBatch[] = [];
  const files = new Map<string, string>();
  const deletedFiles = new Set<string>();
  const isAtOpenAI = (id: string | undefined): id is string => id !== undefined && !deletedFiles.has(id);
  const openaiFiles = () => {
    const shown = batches.filter(({ provider }) => provider === "openai").map(openaiBatch);
    return [...files.keys(), ...shown.flatMap((each) => [each.output_file_id, each.error_file_id])].filter(isAtOpenAI);
  };
  /** The ids of all that still holds a prompt or a reply. */
  const kept = () => [
    ...openaiFiles(),
    ...batches.filter(({ provider, isDeleted }) => provider === "anthropic" && !isDeleted).map(({ id }) => id),
  ];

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
    const key = String(request.headers["x-api-key"] ?? request.headers.authorization?.replace("Bearer ", ""));
    if (![KEYS[provider], ...Object.values(OTHER_KEYS)].includes(key)) throw new Refusal(401, "That key is unknown");
    const isOwner = key !== OTHER_KEYS.otherAccount;
    const own = batches.filter((batch) => isOwner && batch.provider === provider && !batch.isDeleted);
    const refusal = request.method === "DELETE" && script.beforeDeleting?.();
    if (refusal) throw new Refusal(refusal);
    const [, file, part] = /^\/v1\/files\/([^/]+)(\/content)?$/.exec(pathname) ?? [];
    if (file && !(isOwner && openaiFiles().includes(file))) throw new Refusal(404, `There is no file ${file}`);
    if (file && !part) {
      if (request.method === "DELETE") deletedFiles.add(file);
      return { id: file, object: "file", ...(deletedFiles.has(file) && { deleted: true }) };
    }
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
      case "DELETE /v1/messages/batches/ID":
        if (!named().results) throw new Refusal(400, "It has not ended");
        named().isDeleted = true;
        return { id, type: "message_batch_deleted" };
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

  const { env, close } = await serveOnLoopback((request, response) => {
    const send = (status: number, body: object | string) => {
      const isFile = typeof body === "string";
      response.writeHead(status, { "content-type": isFile ? "application/octet-stream" : "application/json" });
      response.end(isFile ? body : JSON.stringify(body));
    };
    return route(request).then(
      (body) => send(200, body),
      // A 400, so that a mistake in a test fails it at once instead of being waited out.
      (error: Error) => send(error instanceof Refusal ? error.status : 400, { error: { message: error.message } }),
    );
  });
  return { env: { ...env, BENCH_BATCH_POLL_SECS: "0.2" }, batches, kept, close };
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

function openaiRequests(file = "", { endpoint }: OpenAI.BatchCreateParams): BatchedRequest[] {
  const lines = file.trimEnd().split("\n");
  return lines.map((text) => {
    const line = JSON.parse(text) as { custom_id: string; method: string; url: string; body: Body };
    if (line.method !== "POST" || line.url !== endpoint) throw new Error("A line is not for the batch's endpoint");
    return requestOf(line.custom_id, line.body);
  });
}
