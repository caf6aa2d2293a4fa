import { hasVectors, type Program } from "../../domain/program.ts";
import type { SubmissionKind } from "../../domain/submission.ts";
import type { PrepareBuilder } from "./builder.ts";
import { prepareInterfaces } from "./filled-interfaces.ts";
import { prepareMechanical } from "./mechanical.ts";
import { prepareOneFile } from "./one-file.ts";
import { prepareProject } from "./project.ts";

const BUILDERS: Record<SubmissionKind, PrepareBuilder> = {
  file: prepareOneFile,
  project: prepareProject,
  mechanical: prepareMechanical,
};

export const prepareBuilder: PrepareBuilder<Program> = (grader, program, submission, caps, run) =>
  hasVectors(program)
    ? BUILDERS[submission.kind](grader, program, submission, caps, run)
    : prepareInterfaces(grader, program, submission, caps, run);
