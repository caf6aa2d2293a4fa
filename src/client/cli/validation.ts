import type { Coverage } from "../../domain/measures/schemas.ts";
import { getVectors, hasOriginalC, hasVectors } from "../../domain/program.ts";
import type { CheckRecord } from "../../domain/records.ts";
import type { Settings } from "../../domain/settings.ts";
import { checkProgram } from "../../grading/check.ts";
import type { Grader } from "../../grading/grader.ts";
import type { ReadProgram } from "../../runs/import/recorded-replies.ts";

/** The worst first. */
export const PROBLEM_KINDS = ["broken", "fails", "flaky", "trivial"] as const;

export interface Problem {
  kind: (typeof PROBLEM_KINDS)[number];
  vector?: string;
  message: string;
}

export interface Validated {
  program: string;
  collection: string;
  /** `broken`: it has a problem of any kind. `unchecked`: nothing is wrong that can be seen without C, and it has none. */
  status: "ok" | "unchecked" | "broken";
  vectors: { usable: number; left_out: number; has_ub: number };
  /** Of the C, by the usable vectors. Low coverage is no problem, nor is a failure to measure it. */
  coverage?: Coverage;
  coverage_not_measured?: string;
  /** Of a crate. Neither is a problem: the first are counted, and the second are not. */
  tests?: { passed_by_stubs: string[]; ignored: string[] };
  problems: Problem[];
}

export async function validateProgram(
  grader: Grader,
  { info, snapshot }: ReadProgram,
  settings: Settings,
): Promise<Validated> {
  const program = await snapshot?.load();
  const check: CheckRecord = program
    ? await checkProgram(grader, program, settings, true)
    : { broken: info.skipReason, counted: [], undefinedBehaviour: [], leftOut: [], trivial: false };
  const problems: Problem[] = check.leftOut.map(({ cause, vector, reason }) => ({
    kind: cause,
    vector,
    message: reason,
  }));
  // If every vector is left out, their own problems say it all.
  const someRemain =
    check.leftOut.length + check.undefinedBehaviour.length < (program ? getVectors(program).length : 0);
  if (check.broken !== undefined && (problems.length === 0 || someRemain)) {
    problems.unshift({ kind: "broken", message: check.broken });
  }
  const { passedByStubs, ignored = [] } = check;
  if (check.trivial) {
    const message =
      info.type === "crate" ? "The stubs pass every test." : "A translation that does nothing passes every vector.";
    problems.push({ kind: "trivial", message });
  }
  const isCheckable = program && (!hasVectors(program) || hasOriginalC(program));
  return {
    program: info.name,
    collection: info.collection,
    status: problems.length > 0 ? "broken" : isCheckable ? "ok" : "unchecked",
    vectors: { usable: check.counted.length, left_out: check.leftOut.length, has_ub: check.undefinedBehaviour.length },
    coverage: check.coverage,
    coverage_not_measured: check.whyNoCoverage,
    ...(passedByStubs && { tests: { passed_by_stubs: passedByStubs, ignored } }),
    problems,
  };
}

export function validationReport(programs: Validated[]) {
  const count = (status: Validated["status"]) => programs.filter((program) => program.status === status).length;
  const counts = { ok_count: count("ok"), unchecked_count: count("unchecked"), broken_count: count("broken") };
  return { total_programs: programs.length, ...counts, programs };
}

/** One word for a program: its worst problem, if it has any. With no usable vector it is `broken`, whatever the cause. */
export function worstProblem({ status, vectors, problems }: Validated): Problem["kind"] | Validated["status"] {
  if (vectors.usable === 0) return status;
  return PROBLEM_KINDS.find((kind) => problems.some((problem) => problem.kind === kind)) ?? status;
}
