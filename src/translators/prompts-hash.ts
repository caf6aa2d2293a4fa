/** A run records the hash of the wording of its own kinds of task, so adding a kind changes no other run's hash. */
import type { Model } from "../domain/calls/model.ts";
import { ProgramType } from "../domain/program.ts";
import type { Settings } from "../domain/settings.ts";
import { fingerprint } from "../store/hash.ts";
import { AGENT_WORDING } from "./agent-wording.ts";
import { PROJECT_WORDING, SAFE_ONLY_WORDING } from "./project-wording.ts";
import { TASK_KINDS } from "./task-kinds.ts";

const SEPARATOR = "+";

type Mode = Pick<Settings, "project" | "safeOnly">;

function hashesOf(types: ProgramType[], { project, safeOnly }: Mode): string[] {
  const ofKinds = [...new Set(types)].map((type) => [
    ...TASK_KINDS[type].wording,
    ...(project ? [PROJECT_WORDING] : []),
  ]);
  const sets = safeOnly ? [...ofKinds, [SAFE_ONLY_WORDING]] : ofKinds;
  return [...new Set(sets.map((wording) => fingerprint(wording).slice(0, 12)))].sort();
}

export function promptsHashOf(programs: { type: ProgramType }[], mode: Mode = {}): string {
  const types = programs.map(({ type }) => type);
  return hashesOf(types, mode).join(SEPARATOR);
}

/**
 * It is part of each agent's settings and not of the run's hash, so that the plain models of a run with an agent still
 * rank with those of a run without one.
 */
export const agentWordingHash = (): string => fingerprint(AGENT_WORDING).slice(0, 12);

/** As `whyOtherPrompts`, for the words that only agents are told. */
export function whyOtherAgentWording({ name, agent }: Model): string | undefined {
  if (agent?.wordingHash === undefined || agent.wordingHash === agentWordingHash()) return undefined;
  return `${name} began with the wording ${agent.wordingHash}, and this release has ${agentWordingHash()}. Finish it with the release that began it, or start a new run.`;
}

/** Why no call is made for a run that began with other words, if it did: one row would mix two sets of prompts. */
export function whyOtherPrompts(promptsHash: string): string | undefined {
  const ours = [
    ...hashesOf(ProgramType.options, {}),
    ...hashesOf(ProgramType.options, { project: true, safeOnly: true }),
  ];
  if (promptsHash.split(SEPARATOR).every((hash) => ours.includes(hash))) return undefined;
  return `The run began with the prompts ${promptsHash}, and this release has ${ours.join(", ")}. Finish it with the release that began it, or start a new run.`;
}
