/** From what a run did to its files, to what a vector expects of them. */
import { type FileState, naturalOrder } from "../../domain/files.ts";
import { type ArchivedChange, type FileChange, regularFile } from "../../domain/vector-files.ts";
import { findPathProblem } from "../../domain/vector-paths.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Observation } from "./harness.ts";
import { WATCHED } from "./run-folder.ts";

/** The state of a path that changed. Without one, it was deleted. */
type Difference = [path: string, state?: FileState];

/**
 * The vector, expecting just the changes of this run. Nothing if no vector can hold them: a file is over the limit on
 * output, is a pipe or a socket, or has a name that is not UTF-8.
 */
export function withFileChanges(input: Vector, seen: Observation): Vector | undefined {
  const differences = differencesIn(seen);
  if (input.folder?.changes) return { ...input, folder: { ...input.folder, changes: differences.map(asArchived) } };

  const inRunFolder = differences.filter(([path]) => path.startsWith(WATCHED.run));
  const elsewhere = differences.filter(
    ([path]) => path.startsWith(WATCHED.home) && !`${path}/`.startsWith(WATCHED.run),
  );
  const [changes, inHome] = [changesUnder(WATCHED.run, inRunFolder), changesUnder(WATCHED.home, elsewhere)];
  if (!changes || !inHome) return undefined;
  const { homeChanges: earlier, ...rest } = input;
  const vector = { ...rest, changes, ...(inHome.length > 0 && { homeChanges: inHome }) };
  return findPathProblem(vector) === undefined ? vector : undefined;
}

function differencesIn({ before, after }: Observation): Difference[] {
  const was = new Map(before?.map((file) => [file.path, file]));
  const differences: Difference[] = [];
  for (const file of after ?? []) {
    const earlier = was.get(file.path);
    was.delete(file.path);
    const isSame = earlier?.mode === file.mode && earlier.sha256 === file.sha256 && earlier.target === file.target;
    if (!isSame) differences.push([file.path, file]);
  }
  for (const path of was.keys()) differences.push([path]);
  return differences.sort(([a], [b]) => naturalOrder(a, b));
}

function changesUnder(folder: string, differences: Difference[]): FileChange[] | undefined {
  const changes = differences.flatMap(([path, state]) => asChange(path.slice(folder.length), state) ?? []);
  return changes.length === differences.length ? changes : undefined;
}

function asChange(path: string, state: FileState | undefined): FileChange | undefined {
  // The supervisor writes this for each byte that is no part of UTF-8.
  if (`${path}${state?.target}`.includes("\ufffd")) return undefined;
  if (!state) return { kind: "deleted", path };
  if (state.target !== undefined) return { kind: "link", path, target: state.target };
  if (state.sha256 === null) return { kind: "folder", path, mode: state.mode };
  // A copy, or it would keep the job's whole answer in memory.
  return state.content && regularFile(path, Buffer.from(state.content), state.mode);
}

function asArchived([path, state]: Difference): ArchivedChange {
  if (!state) return { kind: "deleted", path };
  const { mode, sha256 } = state;
  return sha256 === null ? { kind: "folder", path, mode } : { kind: "file", path, mode, sha256 };
}
