/** A run records the hash of the wording of its own kinds of task, so adding a kind changes no other run's hash. */
import type { Manifest } from "../domain/manifest.ts";
import type { ProgramType } from "../domain/program.ts";
import type { Settings } from "../domain/settings.ts";
import { fingerprint } from "../store/hash.ts";
import { AGENT_WORDING } from "./agent-wording.ts";
import { PROJECT_WORDING, SAFE_ONLY_WORDING } from "./project-wording.ts";
import { TASK_KINDS } from "./task-kinds.ts";
import type { AgentModel } from "../domain/calls/model.ts";

type Mode = Pick<Settings, "project" | "safeOnly">;

export function promptsHashOf(programs: { type: ProgramType }[], { project, safeOnly }: Mode = {}): string {
  const types = [...new Set(programs.map(({ type }) => type))];
  const ofKinds = types.map((type) => [...TASK_KINDS[type].wording, ...(project ? [PROJECT_WORDING] : [])]);
  const sets = safeOnly ? [...ofKinds, [SAFE_ONLY_WORDING]] : ofKinds;
  return [...new Set(sets.map((wording) => fingerprint(wording).slice(0, 12)))].sort().join("+");
}

/**
 * It is part of each agent's settings and not of the run's hash, so that the plain models of a run with an agent still
 * rank with those of a run without one.
 */
export const agentWordingHash = (): string => fingerprint(AGENT_WORDING).slice(0, 12);

/** The hash of the words that a model is told today, if they are not those that its run began with. */
export function laterPromptsHash(
  { programs, settings, promptsHash }: Pick<Manifest, "programs" | "settings" | "promptsHash">,
  { agent }: Partial<Pick<AgentModel, "agent">> = {},
): string | undefined {
  const today = promptsHashOf(programs, settings);
  if (today !== promptsHash) return today;
  if (agent?.wordingHash === undefined || agent.wordingHash === agentWordingHash()) return undefined;
  return `${today}+${agentWordingHash()}`;
}
