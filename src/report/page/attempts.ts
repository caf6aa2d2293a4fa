/** An attempt, cut down to a bounded size for the page. */
import type { File } from "../../domain/files.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { readableFiles, type SubmittedAttempt } from "../../domain/submission.ts";
import { excerpt } from "../../domain/text/display.ts";
import { spellStrayBytes, withUnixLineEnds } from "../../domain/text/encoding.ts";
import type { AgentStep, AgentWork } from "../agents/steps.ts";
import { argumentsText, endingText, stepCost, stepMarks } from "../words/agent-steps.ts";
import type { Finding } from "../words/findings.ts";
import { toFacts, toVerdict } from "./trial-facts.ts";

export type PageFile = ReturnType<typeof toPageFile>;
export type PageAttempt = ReturnType<typeof toPageAttempt>;
export type PageAgentStep = ReturnType<typeof toPageStep>;

const LIMITS = { code: 200_000, message: 20_000, mismatches: 10, findings: 200 };
/** Sizes are in characters. An attempt's share is divided among its texts, so a longer attempt has shorter ones. */
const AGENT_LIMITS = { steps: 200, partsOfStep: 10, attempt: 300_000, text: 8000, name: 100 };

export function toPageFile({ path, content }: File) {
  return { path, content: excerpt(spellStrayBytes(withUnixLineEnds(content)), LIMITS.code) };
}

/** `alone` is what the trial's result would be had it ended with this attempt, and `findings` are of that. */
export function toPageAttempt(
  attempt: SubmittedAttempt,
  alone: TranslationResult,
  findings: Finding[],
  work?: AgentWork,
) {
  const { reply, submission, build, score } = attempt;
  return {
    verdict: toVerdict(alone, findings[0]),
    facts: toFacts(alone),
    findings: findings.map((finding) => ({
      ...finding,
      mismatches: finding.mismatches.slice(0, LIMITS.mismatches),
    })),
    files: submission && readableFiles(submission).map(toPageFile),
    reply: submission ? undefined : excerpt(reply.response.content, LIMITS.message),
    buildErrors: build && build.outcome !== "built" ? excerpt(build.errors, LIMITS.message) : undefined,
    score: score && toPageScore(score),
    agent: work && toPageAgentWork(work),
  };
}

function toPageScore(score: ScoreRecord): ScoreRecord {
  const { findings, differential } = score;
  const cut = { ...score, findings: findings.slice(0, LIMITS.findings) };
  if (!differential?.smallest) return cut;
  const smallest = { ...differential.smallest, vector: excerpt(differential.smallest.vector, LIMITS.code) };
  return { ...cut, differential: { ...differential, smallest } };
}

/** Of a very long attempt, only the first and the last steps are kept. */
export function toPageAgentWork({ steps, ending }: AgentWork) {
  const half = AGENT_LIMITS.steps / 2;
  const shown = [...steps.entries()].filter(([index]) => index < half || index >= steps.length - half);
  const texts = shown.flatMap(([, step]) => listTexts(step));
  const limit = longestThatFits(texts.map(({ length }) => length));
  return {
    ending: endingText(ending),
    output: excerpt(ending?.output ?? "", AGENT_LIMITS.text),
    calls: ending?.calls ?? steps.length,
    steps: shown.map(([index, step]) => toPageStep(step, index + 1, limit)),
  };
}

const first = <Part>(parts: Part[]) => parts.slice(0, AGENT_LIMITS.partsOfStep);

function listTexts({ told, reasoning = "", said, refusal = "", tools }: AgentStep): string[] {
  const ofTools = first(tools).flatMap((tool) => [tool.arguments, tool.output ?? ""]);
  return [...first(told).map(({ text }) => text), reasoning, said, refusal, ...ofTools];
}

function longestThatFits(lengths: number[]): number {
  const total = (limit: number) => lengths.reduce((all, length) => all + Math.min(length, limit), 0);
  let limit = AGENT_LIMITS.text;
  while (total(limit) > AGENT_LIMITS.attempt) limit = Math.floor(limit / 2);
  return limit;
}

function toPageStep(step: AgentStep, number: number, limit: number) {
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
      name: excerpt(tool.name, AGENT_LIMITS.name),
      input: cut(argumentsText(tool)),
      output: tool.output && cut(tool.output),
    })),
    partsLeftOut: told.length - first(told).length + tools.length - first(tools).length,
  };
}
