/** Before a run begins, names all the crates that a replay's projects depend on and the run does not allow. */
import type { Notify } from "../../domain/events.ts";
import type { File } from "../../domain/files.ts";
import { groupBy } from "../../domain/lists.ts";
import type { ProgramType } from "../../domain/program.ts";
import { crateKey, MANIFEST } from "../../domain/project.ts";
import type { Reply } from "../../domain/records.ts";
import type { Settings } from "../../domain/settings.ts";
import { counted } from "../../domain/text/display.ts";
import { COMPILE_C } from "../../grading/cargo/allowed-crates.ts";
import { Refusal } from "../../grading/cargo/project-files.ts";
import { readWorkspace } from "../../grading/cargo/workspace.ts";
import { extractFiles } from "../../translators/replies/read-reply.ts";
import { placeFiles } from "../../translators/replies/place-files.ts";

interface Dependency {
  name: string;
  version?: string;
}

export function warnOfLackingCrates(
  trials: { type: ProgramType; replies: Reply[] }[],
  { project, crates = [] }: Settings,
  notify: Notify,
): void {
  if (!project) return;
  const settled = ["libc", ...COMPILE_C, ...crates].map(crateKey);
  // A crate's own manifest is the corpus's.
  const projects = trials.flatMap(({ type, replies }) =>
    type === "crate" ? [] : replies.map((reply) => getProjectFiles(reply, type)),
  );
  const lacking = projects.map((files) =>
    listDependencies(files).filter(({ name }) => !settled.includes(crateKey(name))),
  );
  const byName = [...groupBy(lacking.flat(), ({ name }) => name)].sort(([a], [b]) => a.localeCompare(b));
  if (byName.length === 0) return;

  const failing = counted(lacking.filter((needs) => needs.length > 0).length, "replayed project");
  const names = byName.map(([name]) => name).join(", ");
  const flag = [...crates, ...byName.map(([name, needs]) => toCrateSpec(name, needs))].join(",");
  notify(`Warning: ${failing} will fail to build for want of ${names}. To allow them, give --crates ${flag}`);
}

function getProjectFiles({ files, response: { content } }: Reply, type: ProgramType): File[] {
  if (files || !content.includes("dependencies")) return files ?? [];
  return placeFiles([], extractFiles(content, { type, symbols: [] }, { truncated: false, earlier: [] }).files);
}

function listDependencies(files: File[]): Dependency[] {
  if (!files.some(({ path }) => path === MANIFEST)) return [];
  try {
    const dependencies = readWorkspace(files).packages.flatMap((each) => each.dependencies);
    const fromRegistry = dependencies.filter(({ spec }) => spec.path === undefined && spec.git === undefined);
    const needs = fromRegistry.map(({ name, spec }) => ({ name: spec.package ?? name, version: spec.version }));
    return needs.filter(({ name }) => /^[\w-]+$/.test(name));
  } catch (error) {
    // Its trial says why the manifest cannot be read.
    if (error instanceof Refusal) return [];
    throw error;
  }
}

/** With the series that all projects ask for, such as `rand@0.8`. A run has one version of each crate. */
function toCrateSpec(name: string, needs: Dependency[]): string {
  const series = new Set(needs.map(({ version = "" }) => /^[\^~=]?\s*(0\.\d+|\d+)/.exec(version)?.[1]));
  const [only] = series;
  return series.size === 1 && only !== undefined ? `${name}@${only}` : name;
}
