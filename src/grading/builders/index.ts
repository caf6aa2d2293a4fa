import { hasVectors, type VectorProgram } from "../../domain/program.ts";
import type { SubmissionKind } from "../../domain/submission.ts";
import type { AttemptToGrade } from "../attempt.ts";
import type { Builder } from "./builder.ts";
import { prepareInterfaces } from "./filled-interfaces.ts";
import { prepareMechanical } from "./mechanical.ts";
import { prepareOneFile } from "./one-file.ts";
import { preparePort } from "./port.ts";
import { prepareProject } from "./project.ts";

const BUILDERS: Record<SubmissionKind, (attempt: AttemptToGrade<VectorProgram>) => Promise<Builder>> = {
  file: prepareOneFile,
  project: prepareProject,
  mechanical: prepareMechanical,
  port: preparePort,
};

/** May compile crates and run build scripts, so call it before taking a box. */
export function prepareBuilder(attempt: AttemptToGrade): Promise<Builder> {
  const { program, submission } = attempt;
  if (hasVectors(program)) return BUILDERS[submission.kind]({ ...attempt, program });
  return prepareInterfaces({ ...attempt, program });
}
