import type { ProgramType, VectorProgramType } from "../../domain/program.ts";
import { executable } from "./executable.ts";
import { library } from "./library.ts";
import type { TaskKind } from "./task-kind.ts";

const TASK_KINDS: Record<VectorProgramType, TaskKind> = { executable, library };

/** A crate has no binary to run on vectors. What builds, checks and tests one is in `crate-tests/`. */
export function vectorKindOf(type: ProgramType): TaskKind {
  if (type === "crate") throw new Error("A crate is judged by its own tests, not by vectors.");
  return TASK_KINDS[type];
}
