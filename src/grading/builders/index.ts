import type { SubmissionKind } from "../../domain/translator.ts";
import type { PrepareBuilder } from "./builder.ts";
import { prepareOneFile } from "./one-file.ts";

const BUILDERS: Record<SubmissionKind, PrepareBuilder> = {
  file: prepareOneFile,
  project: () => Promise.reject(new Error("Projects cannot be built yet.")),
  // Loaded only by a run that has the baseline.
  mechanical: async (...args) => (await import("./mechanical.ts")).prepareMechanical(...args),
};

export const prepareBuilder: PrepareBuilder = (grader, program, submission, caps) =>
  BUILDERS[submission.kind](grader, program, submission, caps);
