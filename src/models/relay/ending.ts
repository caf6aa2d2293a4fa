import type { LlmResponse } from "../../domain/calls/llm.ts";
import { finishOf } from "../providers/finish.ts";

/** As `finishOf`, for a reply that may end by calling tools. */
export function endingOf(reason: string): Pick<LlmResponse, "finish" | "serverMessage"> {
  return /^(tool_calls|tool_use|function_call)$/i.test(reason) ? { finish: "complete" } : finishOf(reason, true);
}
