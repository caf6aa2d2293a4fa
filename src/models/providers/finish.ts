/** How a reply ended, from the many words that servers have for it. */
import type { LlmResponse } from "../../domain/calls/llm.ts";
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

const LONGEST_REPEATED = 200;

export function endsInLoop(text: string): boolean {
  if (text.slice(-30) === "\n".repeat(30)) return true;
  const tail = text.trimEnd();
  for (let length = 1; length <= Math.min(LONGEST_REPEATED, tail.length); length++) {
    const unit = tail.slice(-length);
    if (tail.endsWith(unit.repeat(repeatsOfLoop(unit)))) return true;
  }
  return false;
}

/** Ollama stops a token at its thirtieth repeat. A rule under a heading repeats too, and is no loop. */
function repeatsOfLoop(unit: string): number {
  if (/^[-=*#_/\s]+$/.test(unit)) return 120;
  return unit.length < 12 ? 29 : 10;
}
