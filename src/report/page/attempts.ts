/** An attempt, cut down to a bounded size for the page. */
import type { File } from "../../domain/files.ts";
import type { Manifest } from "../../domain/manifest.ts";
import { deriveResult } from "../../domain/outcome.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import type { TrialKey } from "../../domain/refs.ts";
import { readableFiles, type SubmittedAttempt } from "../../domain/submission.ts";
import { excerpt } from "../../domain/text/display.ts";
import { spellStrayBytes, withUnixLineEnds } from "../../domain/text/encoding.ts";
import type { VectorVerdict } from "../../domain/vector.ts";
import type { AgentStep, AgentWork } from "../agents/steps.ts";
import { argumentsText, endingText, stepCost, stepMarks } from "../words/agent-steps.ts";

export type PageFile = ReturnType<typeof toPageFile>;
export type PageAttempt = ReturnType<typeof toPageAttempt>;
export type PageAgentStep = ReturnType<typeof toPageStep>;

const LIMITS = { code: 200_000, message: 20_000, failedVectors: 10, mismatches: 10, findings: 200 };
/** Sizes are in characters. An attempt's share is divided among its texts, so a longer attempt has shorter ones. */
const AGENT_LIMITS = { steps: 200, partsOfStep: 10, attempt: 300_000, text: 8000, name: 100 };

export function toPageFile({ path, content }: File) {
  return { path, content: excerpt(spellStrayBytes(withUnixLineEnds(content)), LIMITS.code) };
}

export function toPageAttempt(manifest: Manifest, key: TrialKey, attempt: SubmittedAttempt, work?: AgentWork) {
  const { reply, submission, build, test, score } = attempt;
  const alone = deriveResult(manifest, key, { round: attempt.round, attempts: [attempt], progress: "ended" });
  return {
    // What the trial's would be, had it ended here. An error means only that a step is still to come.
    verdict: {
      status: alone.status === "error" ? ("pending" as const) : alone.status,
      failure_kind: alone.failure_kind,
    },
    files: submission && readableFiles(submission).map(toPageFile),
    reply: submission ? undefined : excerpt(reply.response.content, LIMITS.message),
    buildErrors: build && build.outcome !== "built" ? excerpt(build.errors, LIMITS.message) : undefined,
    vectors: test && toPageVectors(test.verdicts),
    heldOut: test?.heldOut && toPageVectors(test.heldOut),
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

function toPageVectors(verdicts: VectorVerdict[]) {
  const failed = verdicts.filter((verdict) => verdict.outcome === "failed");
  const shown = failed
    .slice(0, LIMITS.failedVectors)
    .map((verdict) => ({ ...verdict, mismatches: verdict.mismatches.slice(0, LIMITS.mismatches) }));
  return { total: verdicts.length, failed: failed.length, shown };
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
