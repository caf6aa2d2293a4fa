import type { ProgramType } from "../../domain/program.ts";
import { executable } from "./executable.ts";
import { library } from "./library.ts";
import type { TaskKind } from "./task-kind.ts";

export const TASK_KINDS: Record<ProgramType, TaskKind> = { executable, library };
