/** How a reply ended, from the many words that servers have for it. */
import type { LlmResponse } from "../../domain/llm.ts";
import { BrokenStream } from "../../domain/fault.ts";

const COMPLETE = /^(stop|stop_sequence|end|end_turn|eos|eos_token|completed?)$/i;
const GAVE_UP = /error|abort|cancel|time_?out|resource|overload|fail/i;
const BLOCKED = /refus|filter|safety|sensitive|recitation|prohibited|blocklist|spii|guardrail|moderat/i;
const AT_LIMIT = /^(length|max_(output_)?tokens)$/i;
const WINDOW_FULL = /context|model_length/i;

/** Any other reason is `truncated`, so that its code counts only if it is seen to be whole. */
export function finishOf(reason: string, hasText: boolean): Pick<LlmResponse, "finish" | "serverMessage"> {
  if (COMPLETE.test(reason)) return { finish: "complete" };
  if (AT_LIMIT.test(reason)) return { finish: "truncated" };
  const serverMessage = `ended the reply with "${reason}"`;
  if (BLOCKED.test(reason)) return { finish: "refusal", serverMessage };
  if (GAVE_UP.test(reason)) throw new BrokenStream(serverMessage);
  return { finish: WINDOW_FULL.test(reason) && !hasText ? "context_length" : "truncated", serverMessage };
}

const LEAST_REPEATS = 30;
const LONGEST_REPEATED = 200;

/** A rule under a heading repeats too, and a stream that is cut there is not the model's fault. */
export function endsInLoop(text: string): boolean {
  const tail = text.trimEnd();
  if (/(\n[ \t]*){30}$/.test(text.slice(-1000))) return true;
  for (let length = 1; length <= LONGEST_REPEATED; length++) {
    const unit = tail.slice(-length);
    const repeats = /^[-=*#_/\s]+$/.test(unit) ? 4 * LEAST_REPEATS : LEAST_REPEATS;
    // The first repeat may have lost the space before it.
    if (unit.length === length && tail.endsWith(unit.repeat(repeats - 1))) return true;
  }
  return false;
}
