import { UsageError } from "../../domain/fault.ts";
import { variable } from "../providers/variables.ts";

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
