import { hasVectors, type Program } from "../../domain/program.ts";
import type { SubmissionKind } from "../../domain/submission.ts";
import type { PrepareBuilder } from "./builder.ts";
import { prepareOneFile } from "./one-file.ts";

// All but the one for a single file are loaded only by a run that needs them.
const BUILDERS: Record<SubmissionKind, PrepareBuilder> = {
  file: prepareOneFile,
  project: async (...args) => (await import("./project.ts")).prepareProject(...args),
  mechanical: async (...args) => (await import("./mechanical.ts")).prepareMechanical(...args),
};

export const prepareBuilder: PrepareBuilder<Program> = async (grader, program, submission, caps, run) => {
  if (hasVectors(program)) return BUILDERS[submission.kind](grader, program, submission, caps, run);
  const { prepareFilledInterfaces } = await import("./filled-interfaces.ts");
  return prepareFilledInterfaces(grader, program, submission, caps, run);
};
