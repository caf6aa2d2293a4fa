/** OpenAI limits the prompt tokens that an organisation has queued for a model, and tells the limit only by failing a batch. */
import type { Batch } from "../../domain/calls/batch.ts";
import { estimateTokens } from "../../domain/calls/llm.ts";
import { ProviderError } from "../../domain/fault.ts";
import type { Prompt } from "../../domain/records.ts";
import { batchTiming } from "../../models/batches/batch-api.ts";

/** Whatever fills the queue ends within a day, and a failed batch has been seen to hold its place for as long. */
const PATIENCE_MS = 48 * 60 * 60_000;
/** Each wait is twice the last, up to this many of the times between two looks. */
const LONGEST_WAIT = 60;

export const queuedTokens = ({ system, user }: Prompt): number => estimateTokens(system + user);

/** What the next wave may send, in one batch, and how long it must wait first. */
export interface QueueRoom {
  requests: number;
  tokens: number;
  waitMs: number;
}

/** `closed` are a model's batches of this launch, the oldest first. Gives nothing if none has met the limit. */
export function getQueueRoom(closed: Batch[]): QueueRoom | undefined {
  if (!closed.some(({ outcome }) => outcome?.queue)) return undefined;
  const tokens = closed.findLast(({ outcome }) => outcome?.queue?.tokens)?.outcome?.queue?.tokens ?? Infinity;
  // These would have fitted an empty queue, as far as is known.
  const crowdedOut = closed.slice(closed.findLastIndex(({ outcome }) => outcome?.queue?.wasTooLarge !== false) + 1);
  const [first, last] = [crowdedOut[0], crowdedOut.at(-1)];
  if (!first || !last?.outcome?.queue) return { requests: Infinity, tokens, waitMs: 0 };

  const fullAt = Date.parse(last.outcome.queue.fullAt);
  if (fullAt - Date.parse(first.createdAt) > PATIENCE_MS) {
    throw new ProviderError("denied", "The provider's queue of batches has been full for two days.");
  }
  const pauseMs = batchTiming().pollMs * Math.min(2 ** crowdedOut.length, LONGEST_WAIT);
  // Half may fit beside what is there, and our count of tokens may be too low.
  return { requests: Math.ceil(last.attempts.length / 2), tokens, waitMs: Math.max(0, fullAt + pauseMs - Date.now()) };
}
