import type { Manifest } from "../domain/manifest.ts";
import type { Program } from "../domain/program.ts";
import { formatVersionOfProgram } from "./format-version.ts";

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
