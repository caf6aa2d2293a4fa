import type { ProgramsByType, VectorProgram } from "../../domain/program.ts";
import { executable } from "./executable.ts";
import { library } from "./library.ts";
import type { TaskKind } from "./task-kind.ts";

const TASK_KINDS: { [T in VectorProgram["type"]]: TaskKind<ProgramsByType[T]> } = { executable, library };

/** A crate has no binary to run on vectors. What builds, checks and tests one is in `crate-tests/`. */
export const getTaskKind = (type: VectorProgram["type"]): TaskKind => TASK_KINDS[type];
