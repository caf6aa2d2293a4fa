import { isAlwaysProject } from "../domain/crate.ts";
import type { Model } from "../domain/calls/model.ts";
import type { ProgramInfo } from "../domain/program.ts";
import { firstProjectIn } from "./import/replay.ts";

/** Why a run cannot be one of single files, if it cannot. Its contestants are ranked together, so it holds for all. */
export async function whyProjects(
  programs: ProgramInfo[],
  models: Model[],
  samples: number,
): Promise<string | undefined> {
  const agent = models.find(({ kind }) => kind === "agent");
  if (agent) return `${agent.name} is an agent`;
  const crate = programs.find(({ type }) => isAlwaysProject(type));
  if (crate) return `${crate.name} can only be translated as a project`;
  for (const { id } of models.filter(({ kind }) => kind === "replay")) {
    const folder = await firstProjectIn(id, programs, samples);
    if (folder) return `${folder} is a Cargo project`;
  }
  return undefined;
}
