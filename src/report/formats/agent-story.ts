/** An agent's steps in one attempt, as Markdown. */
import { counted } from "../../domain/text/plural.ts";
import type { AgentWork } from "../agents/read-work.ts";
import type { AgentStep } from "../agents/step.ts";
import { argumentsText, endingText, NO_OUTPUT, stepCost, stepMarks } from "../words/agent-steps.ts";
import { block, plain } from "./table.ts";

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
