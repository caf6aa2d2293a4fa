/** What an agent is told. It is what a plain model is told, with the source named and not quoted. */
import type { AgentLimits } from "../domain/agents/agent.ts";
import type { Model } from "../domain/calls/model.ts";
import { getOriginalC, type Program } from "../domain/program.ts";
import type { Prompt } from "../domain/records.ts";
import { shownSource } from "../domain/shown-source.ts";
import type { SubmittedAttempt } from "../domain/submission.ts";
import { AGENT_WORDING } from "./agent-wording.ts";
import { CRATE_WORDING } from "./crate-wording.ts";
import { failuresOf, listOf, unusedFiles } from "./feedback.ts";
import { SAFE_ONLY_WORDING } from "./project-wording.ts";
import { filled, type Terms } from "./prompt.ts";
import { taskKindOf } from "./task-kinds.ts";

const MOST_FILES_NAMED = 200;

export interface AgentTerms extends Terms {
  limits: AgentLimits;
  /** In the agent's box. */
  folders: { project: string; source: string };
}

/** `earlier` are this round's attempts so far. */
export function agentTask(model: Model, program: Program, earlier: SubmittedAttempt[], terms: AgentTerms): Prompt {
  const { crates = [], safeOnly, limits, folders } = terms;
  const task = [
    ...taskKindOf(program.type).layout(program, crates),
    AGENT_WORDING.workspace,
    AGENT_WORDING.limits.replace("{calls}", `${limits.maxCalls}`).replace("{secs}", `${limits.timeoutSecs}`),
    ...(safeOnly ? [SAFE_ONLY_WORDING.rule] : []),
    ...contractOf(program),
    ...sourceOf(program, terms),
  ].join("\n\n");
  const request = model.userPrompt === undefined ? task : filled(model.userPrompt, task);
  const system = model.systemPrompt ?? AGENT_WORDING.rules.replace("{project}", folders.project);
  if (earlier.length === 0) return { system, user: request };
  return { system, user: [request, ...feedbackOn(program, earlier)].join("\n\n"), taskLength: request.length };
}

function contractOf(program: Program): string[] {
  if (program.type !== "crate") return [taskKindOf(program.type).contract(program)];
  return [CRATE_WORDING.tests, ...filesBelow(AGENT_WORDING.interfaces, program.crate.interfaces)];
}

function sourceOf(program: Program, { compiled, folders }: AgentTerms): string[] {
  const files = filesBelow(
    AGENT_WORDING.source.replace("{source}", () => folders.source),
    shownSource(program, compiled),
  );
  if (program.sourceType !== "c") return files;
  const variables = Object.entries(getOriginalC(program)?.variables ?? {}).map(([name, value]) => `${name}=${value}`);
  const configured = variables.length > 0 ? [`${AGENT_WORDING.variables} ${variables.join(" ")}`] : [];
  return [...files, ...configured, AGENT_WORDING.compare];
}

function filesBelow(heading: string, files: { path: string }[]): string[] {
  return listOf(
    heading,
    files.map(({ path }) => path),
    MOST_FILES_NAMED,
  );
}

function feedbackOn(program: Program, earlier: SubmittedAttempt[]): string[] {
  const latest = earlier.findLast(({ submission }) => submission);
  if (!latest) return [AGENT_WORDING.nothingLeft];
  return [AGENT_WORDING.previous, ...failuresOf(program, latest), ...unusedFiles(program, latest), AGENT_WORDING.again];
}
