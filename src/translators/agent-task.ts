/** What an agent is told. It is what a plain model is told, with the source named and not quoted. */
import type { AgentLimits } from "../domain/agents/agent.ts";
import { getOriginalC, type Program } from "../domain/program.ts";
import type { Prompt } from "../domain/records.ts";
import { shownSource } from "../domain/shown-source.ts";
import type { SubmittedAttempt } from "../domain/submission.ts";
import { feedbackForAgent } from "./feedback.ts";
import { listPaths } from "./paragraphs.ts";
import { assemblePrompt, formatVariables, type OwnPrompts, safeOnlyRule, type Terms } from "./prompt.ts";
import { getTaskKind } from "./task-kinds.ts";
import { fill, WORDING, type Wording } from "./wording.ts";

export interface AgentTerms extends Terms {
  limits: AgentLimits;
  /** In the agent's box. */
  folders: { project: string; source: string };
}

/** `earlier` are this round's attempts so far. */
export function agentTask(own: OwnPrompts, program: Program, earlier: SubmittedAttempt[], terms: AgentTerms): Prompt {
  const { crates = [], compiled, limits, folders, words = WORDING } = terms;
  const kind = getTaskKind(program.type);
  const task = [
    ...kind.layout(program, crates, words),
    words.agentWorkspace,
    fill(words.agentLimits, { calls: limits.maxCalls, secs: limits.timeoutSecs }),
    ...safeOnlyRule(terms, words),
    ...(kind.agentContract?.(program, words) ?? kind.contract(program, words)),
    ...listPaths(fill(words.agentSource, { source: folders.source }), shownSource(program, compiled), words),
    ...(program.sourceType === "c" ? howToBuildC(program, words) : []),
  ];
  const handingIn = fill(words.handInFolder, { project: folders.project });
  return assemblePrompt(own, { handingIn, task, feedback: feedbackForAgent(program, earlier, words) }, words);
}

function howToBuildC(program: Program, words: Wording): string[] {
  const c = getOriginalC(program);
  const variables = c && formatVariables(c);
  return [...(variables ? [fill(words.agentVariables, { variables })] : []), words.agentCompare];
}
