/** A run records the hash of the wording of its own kinds of task, so adding a kind changes no other run's hash. */
import { ProgramType } from "../domain/program.ts";
import { fingerprint } from "../store/hash.ts";
import { TASK_KINDS } from "./task-kinds.ts";

const SEPARATOR = "+";

function hashesOf(types: ProgramType[]): string[] {
  const hashes = [...new Set(types)].map((type) => fingerprint(TASK_KINDS[type].wording).slice(0, 12));
  return [...new Set(hashes)].sort();
}

export function promptsHashOf(programs: { type: ProgramType }[]): string {
  return hashesOf(programs.map(({ type }) => type)).join(SEPARATOR);
}

/** Why no call is made for a run that began with other words, if it did: one row would mix two sets of prompts. */
export function whyOtherPrompts(promptsHash: string): string | undefined {
  const ours = hashesOf(ProgramType.options);
  if (promptsHash.split(SEPARATOR).every((hash) => ours.includes(hash))) return undefined;
  return `The run began with the prompts ${promptsHash}, and this release has ${ours.join(" and ")}. Finish it with the release that began it, or start a new run.`;
}
