/** `bench show --prompts` and `--steps`: what a model or an agent was told, and what it answered. */
import { usedCache } from "../../domain/calls/cost.ts";
import type { ReplyRecord } from "../../domain/records.ts";
import { counted } from "../../domain/text/display.ts";
import type { AgentStep, AgentWork } from "../agents/steps.ts";
import { block, plain } from "../formats/table.ts";
import { argumentsText, endingText, NO_OUTPUT, stepCost, stepMarks } from "../words/agent-steps.ts";
import { dollars } from "../words/numbers.ts";

/** A retry repeats the first prompt, so only what it adds is shown. */
export function promptStory({ prompt }: ReplyRecord, first: ReplyRecord | undefined): string[] {
  if (!prompt) return [];
  const repeated = first?.prompt && prompt.user.startsWith(first.prompt.user) ? first.prompt.user : undefined;
  if (repeated === undefined) return ["### System prompt", block(prompt.system), "### Prompt", block(prompt.user)];
  const added = prompt.user.slice(repeated.length).trim();
  return added ? ["### Prompt: the first one, followed by", block(added)] : ["### Prompt: the first one again"];
}

/** It handed in a folder, and no text. */
export const isFolder = ({ files, response }: ReplyRecord): boolean => files !== undefined && response.content === "";

export function replyStory(reply: ReplyRecord): string[] {
  if (reply.timedOut) return [`### No reply: the command ran out of time after ${reply.secs} s`];
  const { reasoning, finish = "complete", content, serverMessage, warning } = reply.response;
  const parts: string[] = [];
  if (reasoning) parts.push("### Reasoning", block(reasoning));
  if (!isFolder(reply)) parts.push(`### Reply (${finish}; ${usageText(reply)})`, block(content));
  if (serverMessage) parts.push(plain(`The server ${serverMessage}`));
  if (warning) parts.push(plain(warning));
  return parts;
}

/** Of all an agent's calls in one attempt. */
export function callsStory(reply: ReplyRecord): string[] {
  const { efforts, leftOut } = reply.response;
  return [
    `${counted(reply.agent?.calls ?? 0, "call")}: ${usageText(reply)}.`,
    efforts ? plain(`Reasoning effort: ${efforts.join(", ")}.`) : "",
    leftOut ? plain(`Left out of its requests: ${leftOut.join(", ")}.`) : "",
  ];
}

function usageText(reply: ReplyRecord): string {
  const { inputTokens = 0, outputTokens = 0, cachedTokens = 0, cacheWriteTokens = 0 } = reply.response;
  const cache = usedCache(reply) ? ` (${cachedTokens} read from cache, ${cacheWriteTokens} written to it)` : "";
  return `${inputTokens} tokens in${cache}, ${outputTokens} out, ${reply.secs} s, cost ${dollars(reply.costUsd)}`;
}

/** An agent's steps in one attempt. */
export function agentStory({ steps, ending }: AgentWork): string[] {
  const parts = steps.flatMap(stepStory);
  if (steps.length === 0 && ending?.calls) {
    parts.push(`Its ${counted(ending.calls, "call")} can be read in the run that made them.`);
  }
  parts.push(`### ${plain(endingText(ending))}`);
  if (ending?.output.trim()) parts.push("The end of what it printed:", block(ending.output));
  return parts;
}

function stepStory(step: AgentStep, index: number): string[] {
  const parts = [`### Step ${index + 1} (${[...stepMarks(step), stepCost(step)].join("; ")})`];
  for (const { role, text } of step.told) parts.push(role === "system" ? "System prompt:" : "Was told:", block(text));
  if (step.refusal !== undefined) parts.push("The provider refused the request:", block(step.refusal));
  if (step.reasoning) parts.push("Reasoned:", block(step.reasoning));
  if (step.said) parts.push("Said:", block(step.said));
  for (const tool of step.tools) {
    parts.push(`Ran ${plain(tool.name)}:`, block(argumentsText(tool)));
    parts.push(...(tool.output === undefined ? [NO_OUTPUT] : ["Saw:", block(tool.output)]));
  }
  return parts;
}
