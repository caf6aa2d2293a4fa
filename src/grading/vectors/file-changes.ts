/** From what a run did to its files, to what a vector expects of them. */
import type { ArchivedChange } from "../../domain/vector-files.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Observation } from "./harness.ts";

/** The vector, expecting just the changes of this run. Nothing if no vector can hold them. */
export function withFileChanges(vector: Vector, seen: Observation): Vector | undefined {
  if (!vector.folder?.changes) return vector;
  return { ...vector, folder: { ...vector.folder, changes: archivedChanges(seen) } };
}

function archivedChanges({ before, after }: Observation): ArchivedChange[] {
  const was = new Map(before?.map((file) => [file.path, file]));
  const changes: ArchivedChange[] = [];
  for (const { path, mode, sha256 } of after ?? []) {
    const earlier = was.get(path);
    was.delete(path);
    if (earlier?.mode === mode && earlier.sha256 === sha256) continue;
    changes.push(sha256 === null ? { kind: "folder", path, mode } : { kind: "file", path, mode, sha256 });
  }
  for (const path of was.keys()) changes.push({ kind: "deleted", path });
  return changes;
}
