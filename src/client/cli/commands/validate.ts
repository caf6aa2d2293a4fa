/** `bench validate`: checks each program, and prints the problems, the worst first and like ones in one row. */
import pLimit from "p-limit";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { toSettings } from "../../../config/run-settings.ts";
import { groupBy, sum } from "../../../domain/lists.ts";
import type { Coverage } from "../../../domain/measures/schemas.ts";
import { getVectors, hasOriginalC, hasVectors } from "../../../domain/program.ts";
import type { CheckRecord } from "../../../domain/records.ts";
import { checkProgram } from "../../../grading/check.ts";
import type { Grader } from "../../../grading/grader.ts";
import { asJson } from "../../../report/formats/index.ts";
import { table } from "../../../report/formats/table.ts";
import { percent } from "../../../report/words/numbers.ts";
import { readPrograms } from "../../../runs/draft.ts";
import type { ReadProgram } from "../../../runs/import/recorded-replies.ts";
import type { Action } from "../flags.ts";
import { say } from "../terminal/terminal.ts";
import { withGrader } from "./with-grader.ts";

/** The worst first. */
const PROBLEM_KINDS = ["broken", "fails", "flaky", "trivial"] as const;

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
  accepted_differences?: string[];
  problems: Problem[];
}

export async function validateProgram(grader: Grader, { info, snapshot }: ReadProgram): Promise<Validated> {
  const program = await snapshot?.load();
  const check: CheckRecord = program
    ? await checkProgram(grader, program, true)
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
    accepted_differences: info.acceptedDifferences,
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

type Report = ReturnType<typeof validationReport>;

interface Row extends Pick<Problem, "kind" | "message"> {
  programs: string[];
  vectors: string[];
  /** No vector is usable, so `bench start` skips the program. */
  skipped: boolean;
}

const MOST_NAMED = 3;
const MOST_COVERAGES = 20;

export const action: Action = async (paths, flags) => {
  const options = await resolveOptions(flags);
  const settings = toSettings(options);
  const programs = await readPrograms(paths, options, { crates: settings.crates }, say);
  return withGrader(options, settings, async (grader) => {
    let done = 0;
    const validated = await pLimit(grader.pool.jobs).map(programs, async (program) => {
      const result = await validateProgram(grader, program);
      say(`[${++done}/${programs.length}] ${result.program}: ${worstProblem(result)}`);
      return result;
    });
    const report = validationReport(validated);
    process.stdout.write(options.format === "json" ? asJson(report) : validationMarkdown(report));
    return report.broken_count === 0 ? 0 : 1;
  });
};

export function validationMarkdown(report: Report): string {
  // Different programs have one cause only if the very words are the same.
  const rows = fold(report.programs.flatMap(problemRows), (message) => message).sort(worstFirst);
  const cells = rows.map(({ programs, vectors, kind, message, skipped }) => [
    listed(programs, "programs"),
    listed(vectors, "vectors"),
    skipped && kind !== "broken" ? `broken (${kind})` : kind,
    message,
  ]);
  const parts = ["# Validation"];
  if (rows.length > 0) parts.push(table(["Program", "Vector", "Problem", "Detail"], cells));
  if (rows.some(({ programs, vectors }) => programs.length > 1 || vectors.length > 1)) {
    parts.push("Like problems share a row, with the first one's detail. `--format json` lists each.");
  }
  const notes = report.programs.flatMap(testNotes);
  if (notes.length > 0) parts.push(table(["Program", "Test", "Note"], notes));
  const accepted = report.programs.flatMap(({ collection, program, accepted_differences: all = [] }) =>
    all.map((difference) => [`${collection}/${program}`, difference]),
  );
  if (accepted.length > 0) parts.push(table(["Program", "Accepted difference"], accepted));
  parts.push(...coverageSections(report.programs));
  return `${[...parts, summaryLine(report)].join("\n\n")}\n`;
}

/** The least covered first. */
function coverageSections(programs: Validated[]): string[] {
  const tried = programs.filter(({ coverage, coverage_not_measured: why }) => coverage ?? why);
  if (tried.length === 0) return [];
  const share = ({ coverage }: Validated) => coverage?.branches ?? -1;
  const rows = tried
    .sort((a, b) => share(a) - share(b))
    .slice(0, MOST_COVERAGES)
    .map(({ collection, program, coverage, coverage_not_measured: why }) => [
      `${collection}/${program}`,
      coverage ? percent(coverage.lines) : `not measured: ${why}`,
      percent(coverage?.branches),
    ]);
  const rest = `These are the ${rows.length} least covered of ${tried.length}. \`--format json\` lists each.`;
  return [table(["Program", "Lines of C run", "Branches taken"], rows), ...(tried.length > rows.length ? [rest] : [])];
}

function testNotes({ collection, program, tests }: Validated): (string | undefined)[][] {
  const notes = [
    { names: tests?.passed_by_stubs ?? [], note: "counted, though the stubs pass it" },
    { names: tests?.ignored ?? [], note: "not counted: it is marked as ignored" },
  ];
  return notes
    .filter(({ names }) => names.length > 0)
    .map(({ names, note }) => [`${collection}/${program}`, listed(names, "tests"), note]);
}

/** One row for each way in which the program's vectors go wrong. */
function problemRows({ collection, program, vectors, problems }: Validated): Row[] {
  const rows = problems.map(({ kind, message, vector }) => ({
    programs: [`${collection}/${program}`],
    vectors: vector === undefined ? [] : [vector],
    kind,
    message,
    skipped: vectors.usable === 0,
  }));
  return fold(rows, withoutValues);
}

/** Vectors that fail the same way still differ in what was expected and what came. */
const withoutValues = (message: string) => message.replace(/"(?:[^"\\]|\\.)*"|0x[\da-f]+|\d+/g, "");

/** Joins the rows of one kind whose messages have the same `gist`. */
function fold(rows: Row[], gist: (message: string) => string): Row[] {
  const alike = groupBy(rows, ({ skipped, kind, message }) => `${skipped} ${kind} ${gist(message)}`);
  return [...alike.values()].flatMap((group) => {
    const programs = [...new Set(group.flatMap((row) => row.programs))];
    const [first] = group;
    return first ? { ...first, programs, vectors: group.flatMap((row) => row.vectors) } : [];
  });
}

function worstFirst(a: Row, b: Row): number {
  const byKind = PROBLEM_KINDS.indexOf(a.kind) - PROBLEM_KINDS.indexOf(b.kind);
  return Number(b.skipped) - Number(a.skipped) || byKind || b.vectors.length - a.vectors.length;
}

function listed(names: string[], plural: string): string | undefined {
  if (names.length <= 1) return names[0];
  const distinct = [...new Set(names)];
  const shown = distinct.length > MOST_NAMED ? [...distinct.slice(0, MOST_NAMED), "…"] : distinct;
  return `${names.length} ${plural}: ${shown.join(", ")}`;
}

function summaryLine({ programs, ok_count, broken_count, unchecked_count }: Report): string {
  const usable = sum(programs.map(({ vectors }) => vectors.usable));
  const trivial = programs.filter((program) => worstProblem(program) === "trivial").length;
  const onlyTrivial = trivial > 0 ? ` (${trivial} only trivial)` : "";
  const unchecked = unchecked_count > 0 ? `, ${unchecked_count} with no C to check` : "";
  return `Programs: ${ok_count} sound, ${broken_count} with problems${onlyTrivial}${unchecked}. Usable vectors: ${usable}.`;
}
