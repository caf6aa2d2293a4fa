/** An agent's attempt, cut down to a bounded size for the page. */
import { excerpt } from "../../domain/text/display.ts";
import type { AgentWork } from "../agents/read-work.ts";
import type { AgentStep } from "../agents/steps.ts";
import { argumentsText, endingText, stepCost, stepMarks } from "../words/agent-steps.ts";
import type { PageAgentStep, PageAgentWork } from "./contents.ts";

/** Sizes are in characters. An attempt's share is divided among its texts, so a longer attempt has shorter ones. */
const LIMITS = { steps: 200, partsOfStep: 10, attempt: 300_000, text: 8000, name: 100 };

export function toPageAgentWork({ steps, ending }: AgentWork): PageAgentWork {
  const half = LIMITS.steps / 2;
  const shown = [...steps.entries()].filter(([index]) => index < half || index >= steps.length - half);
  const texts = shown.flatMap(([, step]) => textsOf(step));
  const limit = longestThatFits(texts.map(({ length }) => length));
  return {
    ending: endingText(ending),
    output: excerpt(ending?.output ?? "", LIMITS.text),
    calls: ending?.calls ?? steps.length,
    steps: shown.map(([index, step]) => toldStep(step, index + 1, limit)),
  };
}

const first = <Part>(parts: Part[]) => parts.slice(0, LIMITS.partsOfStep);

function textsOf({ told, reasoning = "", said, refusal = "", tools }: AgentStep): string[] {
  const ofTools = first(tools).flatMap((tool) => [tool.arguments, tool.output ?? ""]);
  return [...first(told).map(({ text }) => text), reasoning, said, refusal, ...ofTools];
}

function longestThatFits(lengths: number[]): number {
  const total = (limit: number) => lengths.reduce((all, length) => all + Math.min(length, limit), 0);
  let limit = LIMITS.text;
  while (total(limit) > LIMITS.attempt) limit = Math.floor(limit / 2);
  return limit;
}

function toldStep(step: AgentStep, number: number, limit: number): PageAgentStep {
  const cut = (text: string) => excerpt(text.replaceAll("\r\n", "\n"), limit);
  const { told, tools } = step;
  return {
    number,
    marks: stepMarks(step),
    cost: stepCost(step),
    told: first(told).map(({ role, text }) => ({ role, text: cut(text) })),
    reasoning: cut(step.reasoning ?? ""),
    said: cut(step.said),
    refusal: cut(step.refusal ?? ""),
    tools: first(tools).map((tool) => ({
      name: excerpt(tool.name, LIMITS.name),
      input: cut(argumentsText(tool)),
      output: tool.output && cut(tool.output),
    })),
    partsLeftOut: told.length - first(told).length + tools.length - first(tools).length,
  };
}
