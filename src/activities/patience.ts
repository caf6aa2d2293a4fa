/** How long each kind of failure is waited out before a trial is given up as `error`. Temporal does the waiting. */
import { BrokenProgram, BudgetSpent, ProviderError, UsageError, WrongWorker } from "../domain/fault.ts";
import type { Interruption } from "../domain/refs.ts";

export type Decision = { retryInMs: number } | { giveUp: Interruption["cause"] };

const BUSY_LIMIT_MS = 60 * 60_000;

/** `tries` counts this worker's failures of this kind in a row; `elapsedMs` runs from the first of them. */
export function decide(error: unknown, tries: number, elapsedMs: number): Decision {
  // The jitter keeps a window of calls from coming back all at once.
  const backoff = (mostSecs: number) => Math.min(2 ** (tries - 1), mostSecs) * 1000 * (1 + Math.random() / 4);
  if (error instanceof BudgetSpent) return { giveUp: "budget spent" };
  if (error instanceof BrokenProgram) return { giveUp: "error" };
  if (error instanceof UsageError) return { giveUp: "model stopped" };
  // The right worker may only be busy, and `bench status` shows the reason meanwhile.
  if (error instanceof WrongWorker) return { retryInMs: backoff(3) };
  if (!(error instanceof ProviderError)) return tries < 7 ? { retryInMs: backoff(8) } : { giveUp: "error" };

  const wait = error.retryAfterMs ?? backoff(60);
  switch (error.trouble) {
    case "busy":
      return elapsedMs + wait < BUSY_LIMIT_MS ? { retryInMs: Math.max(wait, 250) } : { giveUp: "model stopped" };
    case "unreachable":
      return tries < 6 ? { retryInMs: wait } : { giveUp: "model stopped" };
    case "denied":
      return { giveUp: "model stopped" };
    case "rejected":
      return { giveUp: "error" };
  }
}

export function kindOf(error: unknown): string {
  return error instanceof ProviderError ? error.trouble : error instanceof WrongWorker ? "wrong worker" : "ours";
}
