/** How long each kind of failure is waited out before a trial is given up as `error`. Temporal does the waiting. */
import { z } from "zod";
import {
  BrokenProgram,
  BrokenStream,
  BudgetSpent,
  GivenUp,
  KillsWorker,
  ProviderError,
  UsageError,
  WrongWorker,
} from "../domain/fault.ts";
import type { Interruption } from "../domain/refs.ts";

/** An activity's failed tries so far. Temporal keeps it, so it holds whichever worker takes the next try. */
export const Failures = z.object({
  /** Tries that said how they ended. Any other was lost with its worker. */
  reported: z.number().default(0),
  ours: z.number().default(0),
  wrongWorker: z.number().default(0),
  /** Since the provider last answered. */
  unreachable: z.number().default(0),
  busy: z.number().default(0),
  /** Of those, replies that were broken off, each of which may be billed. */
  broken: z.number().default(0),
  /** Spent on calls to a busy provider, and on the waits after them. */
  busyMs: z.number().default(0),
});
export type Failures = z.infer<typeof Failures>;

export type RetryDecision = { retryInMs: number; failures: Failures } | { giveUp: Interruption["cause"] };

const BUSY_LIMIT_MS = 60 * 60_000;
const MOST_OF_OURS = 7;
const MOST_UNREACHABLE = 6;
const MOST_BROKEN = 5;

/** `tryMs` is how long the try took that ended in `error`. Each kind has its own count, so a mix of kinds ends too. */
export function decideRetry(error: unknown, earlier: Failures, tryMs: number): RetryDecision {
  const retry = (retryInMs: number, counts: Partial<Failures>) => ({ retryInMs, failures: { ...earlier, ...counts } });
  if (error instanceof GivenUp) return { giveUp: error.interruption.cause };
  if (error instanceof BudgetSpent) return { giveUp: "budget spent" };
  if (error instanceof BrokenProgram || error instanceof KillsWorker) return { giveUp: "own error" };
  if (error instanceof UsageError) return { giveUp: "model stopped" };
  if (error instanceof WrongWorker) {
    // The right worker may only be busy, and `bench status` shows the reason meanwhile.
    const wrongWorker = earlier.wrongWorker + 1;
    return retry(getBackoffMs(wrongWorker, 3), { wrongWorker });
  }
  if (!(error instanceof ProviderError)) {
    const ours = earlier.ours + 1;
    return ours < MOST_OF_OURS ? retry(getBackoffMs(ours, 8), { ours }) : { giveUp: "error" };
  }

  switch (error.trouble) {
    case "busy": {
      const busy = earlier.busy + 1;
      const broken = earlier.broken + (error instanceof BrokenStream ? 1 : 0);
      if (broken >= MOST_BROKEN) return { giveUp: "error" };
      const wait = Math.max(error.retryAfterMs ?? getBackoffMs(busy, 60), 250);
      const busyMs = earlier.busyMs + tryMs + wait;
      return busyMs < BUSY_LIMIT_MS
        ? retry(wait, { busy, broken, busyMs, unreachable: 0 })
        : { giveUp: "model stopped" };
    }
    case "unreachable": {
      const unreachable = earlier.unreachable + 1;
      const wait = error.retryAfterMs ?? getBackoffMs(unreachable, 60);
      // Between two busy answers this time counts as theirs, or the pair could go on for days.
      const busyMs = earlier.busyMs + (earlier.busy > 0 ? tryMs + wait : 0);
      return unreachable < MOST_UNREACHABLE ? retry(wait, { unreachable, busyMs }) : { giveUp: "model stopped" };
    }
    case "denied":
      return { giveUp: "model stopped" };
    case "rejected":
      return { giveUp: "own error" };
  }
}

/** The jitter keeps a window of calls from coming back all at once. */
function getBackoffMs(tries: number, mostSecs: number): number {
  return Math.min(2 ** (tries - 1), mostSecs) * 1000 * (1 + Math.random() / 4);
}

export function getFailureType(error: unknown): string {
  if (error instanceof ProviderError) return error.trouble;
  return error instanceof WrongWorker ? "wrong worker" : "ours";
}
