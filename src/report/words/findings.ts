/** What is wrong with a trial, in words. The page's browser code uses this too. */
import type { TranslationReport } from "../../domain/report.ts";
import type { FailureKind, TranslationResult, TrialNames } from "../../domain/result.ts";
import { counted, excerpt, excerptDifference, listFirst } from "../../domain/text/display.ts";
import type { Mismatch } from "../../domain/vector.ts";

/** How code that passes its vectors is wrong all the same. */
const WRONG_PASSES = ["diverges", "hangs", "memory_error", "workload"] as const;

/** `unverified` is a pass against which nothing was found, but which could not be checked. */
export type FindingKind = (typeof WRONG_PASSES)[number] | "unverified" | FailureKind;

/** All of it is plain text from strangers. */
export interface Finding extends TrialNames {
  kind: FindingKind;
  /** One line that goes on from the trial's name, such as `does not build`. */
  cause: string;
  /** The name of the vector that shows it. A new input has none. */
  vector?: string;
  /** On one line, with its texts in quotes. */
  input?: string;
  /** Raw: `showMismatch` quotes them. */
  mismatches: Mismatch[];
  /** What the compiler, the screen or the server said. It may have many lines. */
  detail?: string;
}

export const isWrongPass = ({ kind }: Pick<Finding, "kind">): boolean => WRONG_PASSES.some((each) => each === kind);

/** The kind of a trial's first finding, if it has any. It needs no record but the result. */
export function findingKindOf(result: TranslationResult): FindingKind | undefined {
  const { status, failure_kind, differential, memory_errors, workload_failure, verified } = result;
  if (status !== "success") return status === "failed" ? failure_kind : undefined;
  if (differential?.diverged) return "diverges";
  if (differential?.hung) return "hangs";
  if (memory_errors?.length) return "memory_error";
  if (workload_failure?.diverges) return "workload";
  return verified === false ? "unverified" : undefined;
}

/** Such as `gpt on roman, sample 2`. */
export const nameTrial = ({ model, program, sample }: TrialNames, hasSamples = sample > 1): string =>
  `${model} on ${program}${hasSamples ? `, sample ${sample}` : ""}`;

/** Why a pass on which new inputs were tried is wrong, as a finding's cause. */
export function describeDivergence({ differential }: TranslationResult): string {
  const { compared = 0, diverged = 0, hung = 0 } = differential ?? {};
  const faults = [
    diverged > 0 && `differs from the C on ${diverged.toLocaleString("en-US")} of ${counted(compared, "new input")}`,
    hung > 0 && `hangs or runs out of memory on ${counted(hung, "new input")} that the C answers at once`,
  ];
  return `passes its vectors, but ${faults.filter(Boolean).join(", and ")}`;
}

/** Why a trial failed, as a finding's cause. */
export function describeFailure(kind: FailureKind, result: TranslationResult): string {
  const { test_vectors: vectors, holdout, symbols, agent } = result;
  switch (kind) {
    case "tests":
      return vectors ? `fails ${vectors.failed} of ${counted(vectors.total, "vector")}` : "fails its vectors";
    case "holdout":
      return `passes the vectors that it could see, but only ${holdout?.passed} of ${holdout?.total} held out`;
    case "build":
      return "does not build";
    case "interface": {
      const missing = symbols?.missing ?? [];
      return `lacks ${counted(missing.length, "public symbol")}: ${excerpt(listFirst(missing, 5), 200)}`;
    }
    case "forbidden":
      return "has forbidden code";
    case "no_code":
      return agent ? "left no code" : "gave no code";
    case "truncated":
      return "was cut off before its code was complete";
    case "refusal":
      return "refused the task";
    case "context_length":
      return "could not take a prompt so long";
    case "timeout":
      return "ran out of time before it replied";
  }
}

/** What the grader writes in place of an expected text. */
const IN_WORDS = /^(something, in any words$|a match for the regex |a match, but )/;

/** Both sides around their first difference. Output is in quotes, so that every space and line end shows. */
export function showMismatch({ what, expected, actual }: Mismatch, limit = 800): Mismatch {
  const cut = excerptDifference(expected, actual, limit);
  if (/^(run$|exit code$|state\.)/.test(what)) return { what, ...cut };
  const shown = IN_WORDS.test(expected) ? cut.expected : JSON.stringify(cut.expected);
  return { what, expected: shown, actual: JSON.stringify(cut.actual) };
}

/** A finding's input, expected and actual, as aligned lines. */
export function evidenceLines(
  { vector, input, mismatches: all }: Pick<Finding, "vector" | "input" | "mismatches">,
  { longest = 400, mismatches = 3 } = {},
): string[] {
  const line = (label: string, text: string) => `${label.padEnd(10)}${text}`;
  return [
    ...(vector === undefined ? [] : [line("vector", vector)]),
    ...(input === undefined ? [] : [line("input", excerpt(input, 2 * longest))]),
    ...all.slice(0, mismatches).flatMap((mismatch) => {
      const { what, expected, actual } = showMismatch(mismatch, longest);
      return [line("expected", `${what}: ${expected}`), line("actual", `${what}: ${actual}`)];
    }),
  ];
}

/** Counts the trials that went wrong and are not among `shown`, which has one finding for each of its own. */
export function describeTheRest({ results }: TranslationReport, shown: Finding[]): string {
  const all = results.flatMap((result) => findingKindOf(result) ?? []);
  const count = (counts: (kind: FindingKind) => boolean) =>
    all.filter(counts).length - shown.filter(({ kind }) => counts(kind)).length;
  const [wrong, unverified] = [count((kind) => isWrongPass({ kind })), count((kind) => kind === "unverified")];
  const failed = all.length - shown.length - wrong - unverified;
  const parts = [
    wrong > 0 && counted(wrong, "wrong pass", "wrong passes"),
    unverified > 0 && `${counted(unverified, "pass", "passes")} that could not be verified`,
    failed > 0 && counted(failed, "failed trial"),
  ].filter(Boolean);
  return parts.length > 0 ? `Not shown here: ${parts.join(", ")}.` : "";
}
