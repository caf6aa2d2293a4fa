import type { SubmissionKind } from "../../domain/translator.ts";
import type { PrepareBuilder } from "./builder.ts";
import { prepareOneFile } from "./one-file.ts";

const BUILDERS: Record<SubmissionKind, PrepareBuilder> = {
  file: prepareOneFile,
  // These are loaded only by a run that needs them.
  project: async (...args) => (await import("./project.ts")).prepareProject(...args),
  mechanical: async (...args) => (await import("./mechanical.ts")).prepareMechanical(...args),
};

export const prepareBuilder: PrepareBuilder = (grader, program, submission, caps, run) =>
  BUILDERS[submission.kind](grader, program, submission, caps, run);
