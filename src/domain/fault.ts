/**
 * Failures that are not the model's. The model's own are never thrown: they are recorded as verdicts,
 * so nothing in this file can use up an attempt or lower a score.
 */
import type { Interruption } from "./refs.ts";

/** Wrong usage or configuration. The message says what to do; the command exits with 2. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

/** The corpus's program is at fault, so it is skipped for every model. The message names the file and the cause. */
export class BrokenProgram extends Error {
  override readonly name = "BrokenProgram";
}

/**
 * - `busy`: a rate limit, overload, stall or cut stream. Waiting helps.
 * - `unreachable`: no server answered. Waiting may help, but the address may be wrong.
 * - `denied`: a bad key, unknown model or empty account. Every call to this model will fail.
 * - `rejected`: this one request was refused.
 */
export type ProviderTrouble = "busy" | "unreachable" | "denied" | "rejected";

export class ProviderError extends Error {
  override readonly name = "ProviderError";

  constructor(
    readonly trouble: ProviderTrouble,
    message: string,
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

/** The server began a reply and broke it off. That may be a blip, or what this one prompt does to it every time. */
export class BrokenStream extends ProviderError {
  constructor(message: string) {
    super("busy", message);
  }
}

/** This worker must not take the step, though another may: it lacks the store, the key or the toolchain. */
export class WrongWorker extends Error {
  override readonly name = "WrongWorker";
}

/** The process that works on this step has died each time, so the step is not tried again. */
export class KillsWorker extends Error {
  override readonly name = "KillsWorker";
}

/** It has been waited out for as long as the retry policy allows, so whoever hears of it waits no more. */
export class GivenUp extends Error {
  override readonly name = "GivenUp";

  constructor(readonly interruption: Interruption) {
    super(interruption.message);
  }
}

/** `--max-cost` is reached. The trial stays pending. */
export class BudgetSpent extends Error {
  override readonly name = "BudgetSpent";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The code of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

/** For `catch`, where the caller can do without a build that fails. */
export function ignoreBrokenProgram(error: unknown): undefined {
  if (!(error instanceof BrokenProgram)) throw error;
}
