/** How `bench show`, the page and the trajectory word an agent's steps. All of it is plain text. */
import type { AgentAttempt, StoppedBy } from "../../domain/agents/agent.ts";
import type { Json, ToolCall } from "../../domain/agents/conversation.ts";
import { isObject, jsonOrText } from "../../domain/agents/protocols/json.ts";
import type { AgentStep } from "../agents/steps.ts";
import { dollars } from "./numbers.ts";

export function attemptTitle({ round, attempt }: { round: number; attempt: number }): string {
  return `Attempt ${attempt}${round > 1 ? ` of round ${round}` : ""}`;
}

const ENDINGS: Record<StoppedBy, string> = {
  agent: "The agent ended by itself",
  max_calls: "The agent was stopped at its limit on calls (max_calls)",
  max_cost: "The agent was stopped at its limit on cost (max_cost)",
  timeout_secs: "The agent was stopped at its limit on time (timeout_secs)",
  repeating: "The agent was stopped because it only repeated itself",
};

export function endingText(ending: AgentAttempt | undefined): string {
  if (!ending) return "The attempt has not finished.";
  const { stoppedBy, exitCode } = ending;
  if (stoppedBy === "agent" && exitCode === undefined) return "The agent was ended by a signal.";
  return `${ENDINGS[stoppedBy]}${stoppedBy === "agent" && exitCode ? `, with status ${exitCode}` : ""}.`;
}

export function stepMarks({ conversation, abandoned, refusal, usage }: AgentStep): string[] {
  return [
    conversation > 1 && `side conversation ${conversation - 1}`,
    abandoned && "abandoned after a crash",
    refusal !== undefined && "refused",
    usage.finish === "truncated" && "cut off",
  ].flatMap((mark) => mark || []);
}

export function stepCost({ usage, secs, costUsd }: AgentStep): string {
  const cache = usage.cachedTokens ? ` (${usage.cachedTokens} read from cache)` : "";
  const tokens = `${usage.inputTokens ?? 0} tokens in${cache}, ${usage.outputTokens ?? 0} out`;
  return `${tokens}, ${secs.toFixed(1)} s, cost ${dollars(costUsd)}`;
}

export const NO_OUTPUT = "No output of this was sent to the model.";

/** Undefined unless they are a JSON object. */
export function argumentsOf(tool: ToolCall): Json | undefined {
  const parsed = jsonOrText(tool.arguments);
  return isObject(parsed) ? parsed : undefined;
}

/** A command as it would be typed, and not as JSON. Several arguments are each named. */
export function argumentsText(tool: ToolCall): string {
  const named = argumentsOf(tool);
  if (!named) return tool.arguments;
  const entries = Object.entries(named);
  const lines = entries.map(([name, value]) => {
    if (typeof value !== "string") return `${name}: ${JSON.stringify(value)}`;
    if (entries.length === 1) return value;
    return `${name}:${value.includes("\n") ? "\n" : " "}${value}`;
  });
  return lines.join("\n");
}
