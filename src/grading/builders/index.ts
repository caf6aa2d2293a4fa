import type { ProgramType } from "../../domain/program.ts";
import type { SubmissionKind } from "../../domain/submission.ts";
import type { PrepareBuilder } from "./builder.ts";
import { prepareOneFile } from "./one-file.ts";

// All but the one for a single file are loaded only by a run that needs them.
const prepareProject: PrepareBuilder = async (...args) => (await import("./project.ts")).prepareProject(...args);

const PROJECT_BUILDERS: Record<ProgramType, PrepareBuilder> = {
  executable: prepareProject,
  library: prepareProject,
  crate: async (...args) => (await import("./filled-interfaces.ts")).prepareFilledInterfaces(...args),
};

const BUILDERS: Record<SubmissionKind, PrepareBuilder> = {
  file: prepareOneFile,
  project: (grader, program, ...rest) => PROJECT_BUILDERS[program.type](grader, program, ...rest),
  mechanical: async (...args) => (await import("./mechanical.ts")).prepareMechanical(...args),
};

export const prepareBuilder: PrepareBuilder = (grader, program, submission, caps, run) =>
  BUILDERS[submission.kind](grader, program, submission, caps, run);
