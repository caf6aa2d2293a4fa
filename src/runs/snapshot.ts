import { buildSystemOf } from "../domain/build-system.ts";
import type { Manifest } from "../domain/manifest.ts";
import type { Program } from "../domain/program.ts";
import { usesBase64 } from "../domain/vector.ts";

/** A program that a run is to store. A corpus may be larger than memory, so it is loaded only while it is used. */
export interface Snapshot {
  hash: string;
  /** The oldest format that holds it. */
  formatVersion: Manifest["formatVersion"];
  load: () => Promise<Program>;
}

export function snapshotOf(program: Program, hash: string, load: Snapshot["load"]): Snapshot {
  return { hash, formatVersion: formatVersionOfProgram(program), load };
}

function formatVersionOfProgram({ c, vectors }: Program): Manifest["formatVersion"] {
  if (vectors.some(usesBase64)) return 3;
  if (c && (c.cflags ?? c.binary ?? buildSystemOf(c) === "make")) return 3;
  return vectors.some(({ folder }) => folder?.emptyFolders) ? 2 : 1;
}
