/** What the providers' batch APIs have in common. */
import type { Json } from "../../domain/agents/conversation.ts";
import { isObject, jsonOrText, objectIn } from "../../domain/agents/protocols/json.ts";
import type { BatchIntent } from "../../domain/calls/batch.ts";
import { ProviderError, UsageError } from "../../domain/fault.ts";
import type { APICallError } from "../providers/api-call-error.ts";
import { variable } from "../providers/variables.ts";

/** Below both services' limits (OpenAI's are the lower: 50,000 and 200 MB), since a batch is held in memory. */
export const MOST_REQUESTS = 10_000;
export const MOST_BYTES = 100e6;

export interface BatchRequest {
  id: string;
  body: Json;
}

/** `body` is a whole answer in the protocol of the batch. `expired` and `cancelled` requests were never run, and cost nothing. */
export type RequestResult = { body: Json } | APICallError | "expired" | "cancelled" | "unreadable";

export interface EndedBatch {
  /** By the request's id. */
  results: Map<string, RequestResult>;
  /** How many of the replies that the provider has counted are not among the results. */
  missing: number;
  /** Some lines name no request, so a request with no result may have been run. */
  hasOddLines: boolean;
  /** The ids of what holds its results at the provider. */
  resultFiles: string[];
  /** From its creation to its end. */
  secs: number;
  wasCancelled: boolean;
  /** The provider ran none of it. */
  failure?: { message: string; isQueueFull: boolean; queueTokens?: number };
}

/** `undecided`: there are batches that may be this one, and nothing tells until they end. */
export type BatchSearch = { id: string } | "undecided" | "absent";

/** `params` is what `create` is to send. */
export type PreparedBatch = Pick<BatchIntent, "after" | "uploads" | "sender"> & { params: unknown };

export interface BatchApi {
  /** What chooses the account, besides the address and the headers. */
  account?: unknown;
  /** Fails with a 404 unless this account has what an intent's `after` names. */
  lookUp(afterId: string): Promise<unknown>;
  /** Deletes one of `uploads` or `resultFiles`. */
  remove(id: string): Promise<unknown>;
  /** Does all that can fail for free. */
  prepare(token: string, requests: BatchRequest[]): Promise<PreparedBatch>;
  /** This alone costs money. */
  create(params: unknown): Promise<{ id: string }>;
  /** Looks for a batch whose id was never recorded. `others` are ids that are known not to be its own. */
  search(intent: BatchIntent, others: string[]): Promise<BatchSearch>;
  /** Gives nothing while the batch is under way. */
  fetchIfEnded(id: string): Promise<EndedBatch | undefined>;
  /** Does nothing to a batch that has ended. */
  cancel(id: string): Promise<void>;
}

export const requestId = (token: string, index: number): string => `${token}-${index}`;

/** `pollMs` is the time between two looks at a batch, and `sendMs` how long creating one may take. */
export function batchTiming(env = process.env): { pollMs: number; sendMs: number } {
  return { pollMs: millis(env, "BENCH_BATCH_POLL_SECS", 30), sendMs: millis(env, "BENCH_BATCH_SEND_SECS", 300) };
}

function millis(env: NodeJS.ProcessEnv, name: string, usualSecs: number): number {
  const text = variable(env, name);
  const secs = Number(text ?? usualSecs);
  if (secs > 0 && secs <= 86_400) return Math.ceil(secs * 1000);
  throw new UsageError(`${name} must be a number of seconds, above 0 and at most 86,400, not "${text}".`);
}

/** The lines of a file of results, as it downloads. One that is no JSON object is given as an empty one. */
export async function* jsonLines({ body }: Response): AsyncGenerator<Json> {
  let unfinished = "";
  for await (const text of body?.pipeThrough(new TextDecoderStream()) ?? []) {
    const lines = text.split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? "";
    yield* lines.filter((line) => line.trim()).map((line) => objectIn(jsonOrText(line)));
  }
  if (!unfinished.trim()) return;
  const last = jsonOrText(unfinished);
  if (!isObject(last)) throw new ProviderError("busy", "cut a batch's results in the middle of a line");
  yield last;
}

/** Gives nothing if the provider has no such thing, for this account. */
export function unlessAbsent<T>(call: Promise<T>): Promise<T | undefined> {
  return call.catch((error: unknown) => {
    if (isObject(error) && error.status === 404) return undefined;
    throw error;
  });
}
