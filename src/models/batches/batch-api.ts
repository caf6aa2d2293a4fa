/** What the providers' batch APIs have in common. */
import type { BatchIntent } from "../../domain/calls/batch.ts";
import { messageOf, ProviderError } from "../../domain/fault.ts";
import type { LlmResponse } from "../../domain/calls/llm.ts";
import { Complaint } from "../providers/complaint.ts";
import type { Line } from "../providers/streaming-client.ts";

/** Below both services' limits (OpenAI's are the lower: 50,000 and 200 MB), since a batch is held in memory. */
export const MOST_REQUESTS = 10_000;
export const MOST_BYTES = 100e6;

export interface BatchRequest {
  id: string;
  body: Record<string, unknown>;
}

/** `expired` and `cancelled` requests were never run, and cost nothing. */
export type RequestResult = LlmResponse | Complaint | ProviderError | "expired" | "cancelled";

export interface EndedBatch {
  /** By the request's id. */
  results: Map<string, RequestResult>;
  /** How many of the replies that the provider has counted are not among the results. */
  missing: number;
  /** From its creation to its end. */
  secs: number;
  wasCancelled: boolean;
  /** The provider ran none of it. */
  failure?: { message: string; isQueueFull: boolean };
}

/** `undecided`: there are batches that may be this one, and nothing tells until they end. */
export type Search = { id: string } | { undecided: string[] } | "absent";

export interface PreparedBatch extends Pick<BatchIntent, "after"> {
  /** This alone costs money. Returns the provider's id. */
  create(line: Line): Promise<string>;
}

export interface BatchApi {
  /** Does all that can fail for free. */
  prepare(line: Line, token: string, requests: BatchRequest[]): Promise<PreparedBatch>;
  /** Looks for a batch whose id was never recorded. `others` are ids that are known not to be its own. */
  search(line: Line, intent: BatchIntent, others: string[]): Promise<Search>;
  /** Gives nothing while the batch is under way. */
  fetchIfEnded(line: Line, id: string): Promise<EndedBatch | undefined>;
  /** Does nothing to a batch that has ended. */
  cancel(line: Line, id: string): Promise<void>;
}

/** One reply that cannot be read must not keep the others from being stored. */
export async function tryReading(read: () => Promise<LlmResponse | undefined> | LlmResponse): Promise<RequestResult> {
  try {
    return (await read()) ?? new ProviderError("rejected", "sent a reply with no finish reason");
  } catch (error) {
    if (error instanceof Complaint || error instanceof ProviderError) return error;
    return new ProviderError("rejected", `sent a reply that cannot be read: ${messageOf(error)}`);
  }
}

export const requestId = (token: string, index: number): string => `${token}-${index}`;
