/** What went wrong in a trial or a run, each time with the input that shows it. */
import { groupBy } from "../domain/lists.ts";
import { modelAndProgram } from "../domain/manifest.ts";
import { getVectors, type Program } from "../domain/program.ts";
import type { GradedAttempt } from "../domain/records.ts";
import { type FailureKind, programKey, type TranslationResult } from "../domain/result.ts";
import { excerpt } from "../domain/text/display.ts";
import type { Mismatch, Vector } from "../domain/vector.ts";
import { describeInput, showInput, withBytesAsText } from "../grading/differential/describe-input.ts";
import type { FullReport } from "./report.ts";
import type { RowTrial } from "./stats/rows.ts";
import { describeDivergence, describeFailure, type Finding, findingKindOf, isWrongPass } from "./words/findings.ts";

export type { Finding } from "./words/findings.ts";

const LONGEST_INPUT = 1000;
const MOST_VECTORS = 20;

/**
 * Everything that is wrong with one trial's standing code, the most telling first. Of its failed vectors, `most` have
 * a finding. Without `program`, a vector is named but its input is not shown.
 */
export function findingsOf(
  result: TranslationResult,
  attempts: GradedAttempt[],
  program?: Program,
  most = MOST_VECTORS,
): Finding[] {
  const { model, collection, sample, status, failure_kind } = result;
  const vectors = program ? getVectors(program) : [];
  const isFailure = status === "failed" && failure_kind !== undefined;
  const faults = isFailure ? faultsOfFailure(failure_kind, result, attempts) : faultsOfPass(result);
  return faults.slice(0, isFailure ? most : undefined).map((fault) => {
    const vector = vectors.find(({ name }) => name === fault.vector);
    const input = vector ? excerpt(showInput(vector), LONGEST_INPUT) : fault.input;
    const mismatches = (fault.mismatches ?? []).map(legible);
    return { model, collection, program: result.program, sample, ...fault, input, mismatches };
  });
}

/** A library's state holds its strings as arrays of numbers. */
function legible(mismatch: Mismatch): Mismatch {
  const [expected, actual] = [withBytesAsText(mismatch.expected), withBytesAsText(mismatch.actual)];
  // As text, -1 and 255 are the same byte.
  return mismatch.what.startsWith("state.") && expected !== actual ? { ...mismatch, expected, actual } : mismatch;
}

const hasFailedVector = ({ built, failure_kind }: TranslationResult) => built && showsOnVectors(failure_kind);

/** Whether its findings may need the program, for a vector's input. */
export const showsVector = (result: TranslationResult): boolean =>
  hasFailedVector(result) || Boolean(result.memory_errors?.length);

type Fault = Pick<Finding, "kind" | "cause"> & Partial<Pick<Finding, "vector" | "input" | "mismatches" | "detail">>;

function faultsOfFailure(kind: FailureKind, result: TranslationResult, attempts: GradedAttempt[]): Fault[] {
  const cause = describeFailure(kind, result);
  const { last_build_error, server_message, limit_warning, test_vectors } = result;
  const isOfCode = ["build", "forbidden", "interface"].includes(kind);
  const detail = isOfCode ? last_build_error : (server_message ?? limit_warning);
  if (!showsOnVectors(kind)) return [{ kind, cause, detail }];
  const { verdicts = [], heldOut = [] } = attempts.findLast(({ build }) => build)?.test ?? {};
  const failed = [...verdicts, ...heldOut].filter((verdict) => verdict.outcome === "failed");
  if (failed.length === 0) return [{ kind, cause, detail: isOfCode ? detail : test_vectors?.failures[0] }];
  return failed.map(({ vector, mismatches }) => ({ kind, cause, vector, mismatches, ...(isOfCode && { detail }) }));
}

/** Forbidden conduct may come to light only as a vector runs. */
const showsOnVectors = (kind: FailureKind | undefined) =>
  kind === "tests" || kind === "holdout" || kind === "forbidden";

function faultsOfPass(result: TranslationResult): Fault[] {
  const { differential, memory_errors = [], workload_failure, why_not_verified } = result;
  const kind = findingKindOf(result);
  if (kind === undefined) return [];
  if (kind === "unverified") return [{ kind, cause: `passes its vectors, but is not verified: ${why_not_verified}` }];
  const faults: Fault[] = [];
  if (kind === "diverges" || kind === "hangs") {
    const { input, mismatches = [] } = differential?.smallest ?? {};
    const shown = input?.startsWith("state ") ? withBytesAsText(input) : input;
    faults.push({ kind, cause: describeDivergence(result), input: shown, mismatches });
  }
  faults.push(...memory_errors.map(memoryFault));
  if (workload_failure?.diverges) faults.push(workloadFault(workload_failure.what));
  return faults;
}

const WRONG_ANSWER = /^differs from the C on (.*?): (.*?) is ("(?:[^"\\]|\\.)*"), not ("(?:[^"\\]|\\.)*")$/s;

/** A wrong answer on a timed run is stored as one sentence, with both sides in JSON's quotes. */
function workloadFault(sentence: string): Fault {
  const [, input, what = "", actual = "", expected = ""] = WRONG_ANSWER.exec(sentence) ?? [];
  try {
    const mismatch = { what, expected: String(JSON.parse(expected)), actual: String(JSON.parse(actual)) };
    const cause = "passes its vectors, but differs from the C on a run that was timed";
    return { kind: "workload", cause, input, mismatches: [mismatch] };
  } catch {
    return { kind: "workload", cause: `passes its vectors, but ${sentence}` };
  }
}

/** A memory error is stored as one line: what and where, then the first input that shows it. */
function memoryFault(line: string): Fault {
  const [, error = line, on] = /^(.*?), on (.*?)(?: and [\d,]+ other inputs?)?$/s.exec(line) ?? [];
  const vector = on?.match(/^test_vectors\/(.*)/s)?.[1];
  const cause = `passes its vectors, but has a memory error: ${error}`;
  return { kind: "memory_error", cause, detail: error, ...(vector === undefined ? { input: on } : { vector }) };
}

/** The new input on which a memory error was found. */
export const findNewInput = ({ input }: Finding, newInputs: Vector[]): Vector | undefined =>
  newInputs.find((each) => excerpt(describeInput(each), 200) === input);

/** The first finding of each of `most` trials, wrong passes first. Only the records of those trials are read. */
export async function readFindings({ entries }: FullReport, most: number): Promise<Finding[]> {
  const chosen = chooseTrials(entries, most);
  const found = new Map<RowTrial, Finding[]>();
  // A program may be large, so one is held at a time.
  for (const trials of groupBy(chosen, ({ run, key }) => `${run.manifest.id} ${key.program}`).values()) {
    let program: Program | undefined;
    for (const trial of trials) {
      const { run, key, result } = trial;
      // A damaged record costs a finding its details, and must not keep the results from being shown.
      const attempts = hasFailedVector(result) ? await run.records.gradedAttempts(key).catch(() => []) : [];
      if (showsVector(result))
        program ??= await run.records.program(modelAndProgram(run.manifest, key).info.hash).catch(() => undefined);
      found.set(trial, findingsOf(result, attempts, program, 1).slice(0, 1));
    }
  }
  return chosen.flatMap((trial) => found.get(trial) ?? []);
}

/** Lower is shown sooner: a wrong pass, then a failure that has an input to show, then the rest. */
function urgency(result: TranslationResult): number | undefined {
  const kind = findingKindOf(result);
  if (kind === undefined) return undefined;
  return isWrongPass({ kind }) ? 0 : kind === "tests" || kind === "holdout" ? 1 : 2;
}

/**
 * Among wrong passes, and then among the rest, the models take turns. A further sample of a program waits until every
 * other program has had its turn.
 */
function chooseTrials(entries: RowTrial[], most: number): RowTrial[] {
  const faulty = entries.flatMap((trial) => {
    const level = urgency(trial.result);
    return level === undefined ? [] : { trial, level, repeat: 0, turn: 0 };
  });
  const byModel = groupBy(faulty, ({ trial, level }) => `${level === 0} ${trial.result.model}`);
  for (const own of byModel.values()) {
    for (const samples of groupBy(own, ({ trial }) => programKey(trial.result)).values())
      for (const [index, each] of samples.sort((a, b) => a.level - b.level).entries()) each.repeat = index;
    own.sort((a, b) => a.repeat - b.repeat || a.level - b.level);
    for (const [index, each] of own.entries()) each.turn = index;
  }
  faulty.sort((a, b) => Math.sign(a.level) - Math.sign(b.level) || a.turn - b.turn || a.level - b.level);
  return faulty.slice(0, most).map(({ trial }) => trial);
}
