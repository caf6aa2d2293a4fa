/** What is read differently for each kind of task. */
import type { File } from "../domain/files.ts";
import type { Program, ProgramType, VectorProgramType } from "../domain/program.ts";
import type { ProgramReader } from "./program-reader.ts";
import { nearestCando2, rulesOf } from "./runners/cando2.ts";
import { readRunner } from "./runners/read-runner.ts";

/** Reads what runs a program's vectors, and by whose rules. */
type ReadHarness = (reader: ProgramReader, name: string, source: File[]) => Pick<Program, "rules" | "runner">;

export const READ_HARNESS: Record<VectorProgramType, ReadHarness> = {
  executable(reader, name, source) {
    if (name.endsWith("_lib") && !source.some(({ content }) => /\bmain\s*\(/.test(content))) {
      throw reader.broken("runner", "is missing, and a library cannot be tested without one");
    }
    return { rules: rulesOf(reader, nearestCando2(reader)) };
  },
  library: (reader, name) => readRunner(reader, name),
};

/** Whether its vectors hold a state before and after the call. */
export const HAS_STATE: Record<ProgramType, boolean> = { executable: false, library: true, crate: false };
