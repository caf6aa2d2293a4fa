/** The one grader: the C, a translation and the stand-in that does nothing are all judged here. */
import pLimit from "p-limit";
import { isAccepted } from "../../domain/accepted-differences.ts";
import { Stopwatch } from "../../domain/measures/speed.ts";
import type { Rules, VectorProgram } from "../../domain/program.ts";
import { excerpt } from "../../domain/text/display.ts";
import { isSomething, type Mismatch, type Vector, type VectorVerdict } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { AttemptToGrade } from "../attempt.ts";
import { getTaskKind } from "../task-kinds.ts";
import { inThread, inThreadIfLarge } from "../threads/threads.ts";
import { type Exhausted, exhaustedBy, scrub } from "../tool.ts";
import { compareFiles } from "./compare-files.ts";
import { compareReportedState, compareStream } from "./comparisons.ts";
import type { BinaryUnderTest, Harness, Observation } from "./harness.ts";
import { buildHarness, observe } from "./observe.ts";
import { comparesFiles } from "./run-folder.ts";
import { repeatsState, type StateComparison } from "./state.ts";

/** Enough jobs in the pipe to keep the supervisor busy, and few enough that a flood of output cannot fill memory. */
export const SENT_AHEAD = 32;

export const MOST_UNFINISHED = 3;

/** Gives up after `MOST_UNFINISHED` runs that did not finish. Few are sent ahead, so code that spins is soon noticed. */
export async function mapUntilStuck<Item, Result extends { isUnfinished: boolean }>(
  items: Item[],
  run: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  let unfinished = 0;
  const results = await pLimit(3).map(items, async (item): Promise<Result[]> => {
    if (unfinished >= MOST_UNFINISHED) return [];
    const result = await run(item);
    if (result.isUnfinished) unfinished++;
    return [result];
  });
  return results.flat();
}

export interface Judgement {
  verdict: VectorVerdict;
  /** Present if it failed for want of time or memory. It is not stored. */
  exhausted?: Exhausted;
  endedEarly?: boolean;
}

export async function judgeAll(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vectors: Vector[],
): Promise<VectorVerdict[]> {
  const judgements = await judgeWithCauses(box, harness, underTest, vectors);
  return judgements.map(({ verdict }) => verdict);
}

export function judgeWithCauses(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vectors: Vector[],
): Promise<Judgement[]> {
  return pLimit(SENT_AHEAD).map(vectors, async (vector) => {
    const { verdict, exhausted, seen } = await judgeVector(box, harness, underTest, vector);
    return { verdict, exhausted, ...(seen.endedEarly && { endedEarly: true }) };
  });
}

export async function judgeVector(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vector: Vector,
): Promise<Judgement & { seen: Observation }> {
  const seen = await observe(box, { ...harness, ignoresFiles: !comparesFiles(vector) }, underTest, vector);
  harness.stopwatch?.note(vector.name, seen.cpuMicros);
  const mismatches = await findMismatches(box, harness, underTest, vector, seen);
  if (mismatches.length === 0) return { verdict: { vector: vector.name, outcome: "passed" }, seen };
  return {
    verdict: { vector: vector.name, outcome: "failed", mismatches: mismatches.slice(0, 12) },
    exhausted: seen.setupFailed || diedAsTold(harness, vector, seen) ? undefined : exhaustedBy(seen),
    seen,
  };
}

function diedAsTold({ program }: Harness, vector: Vector, seen: Observation): boolean {
  return !seen.stopped && seen.signal === getTaskKind(program.type).expectedEnd(vector, program.rules).signal;
}

async function findMismatches(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vector: Vector,
  seen: Observation,
): Promise<Mismatch[]> {
  const { type, rules, acceptedDifferences = [] } = harness.program;
  const kind = getTaskKind(type);
  const readStderr = () => scrub(seen.stderr.subarray(0, 4096).toString(), box.paths);
  if (seen.setupFailed) {
    const cause = `the vector's setup script failed: ${excerpt(readStderr(), 400)}`;
    // It runs before the binary under test does, so no translation can be to blame.
    if (harness.vectorsChecked) throw new Error(`test_vectors/${vector.name}: ${cause}`);
    return [runMismatch(cause)];
  }

  const isWantedDeath = diedAsTold(harness, vector, seen);
  if (seen.abnormalEnd && !isWantedDeath) {
    const said = excerpt(readStderr().trim(), 600);
    return [runMismatch(said ? `${seen.abnormalEnd}; standard error: ${said}` : seen.abnormalEnd)];
  }

  const state = kind.hasState ? await compareStateAfter(box, vector, seen, rules) : { mismatches: [] };
  const exitsAsTold = isWantedDeath || seen.code === kind.expectedEnd(vector, rules).code;
  const mismatches = [
    ...state.mismatches,
    ...(await streamMismatches(box, "stdout", vector, seen, rules)),
    ...(await streamMismatches(box, "stderr", vector, seen, rules)),
    ...(exitsAsTold ? [] : [{ what: "exit code", expected: String(vector.rc), actual: String(seen.code) }]),
    ...compareFiles(vector, seen.before ?? [], seen.after ?? []),
  ].filter(({ what }) => !isAccepted(acceptedDifferences, vector, what, seen));
  if (mismatches.length > 0 || !state.unsure) return mismatches;

  // The runner learns only fields that the library has just got right, or all but right.
  const agrees = async (fields: string) =>
    confirms(box, fields, seen, await observe(box, harness, underTest, vector, fields));
  const { expected, fields } = state.unsure;
  if (await agrees(expected)) return [];
  // It says only yes or no, and feedback must not blame a field that is right.
  const right = fields.length > 1 ? await Promise.all(fields.map((field) => agrees(field.expected))) : [];
  const wrong = fields.filter((_, index) => !right[index]);
  return (wrong.length > 0 ? wrong : fields).map(({ mismatch }) => mismatch);
}

/** A library that reads the answer on the second run must still repeat what it gave on the first. */
async function confirms(box: Box, fields: string, first: Observation, second: Observation): Promise<boolean> {
  if (second.abnormalEnd || second.agreed !== true) return false;
  const [before, after] = [first.state ?? "", second.state ?? ""];
  return inThreadIfLarge(box, fields.length + before.length + after.length, repeatsState, fields, before, after);
}

async function compareStateAfter(box: Box, vector: Vector, seen: Observation, rules: Rules): Promise<StateComparison> {
  const tampered = { mismatches: [runMismatch("tampered with the runner's report")] };
  if (!seen.agreed) return tampered;
  const [expected, actual] = [vector.stateOut ?? "{}", seen.state ?? ""];
  const size = expected.length + actual.length;
  return (await inThreadIfLarge(box, size, compareReportedState, expected, actual, rules)) ?? tampered;
}

const runMismatch = (actual: string): Mismatch => ({ what: "run", expected: "a normal end", actual });

async function streamMismatches(box: Box, what: "stdout" | "stderr", vector: Vector, seen: Observation, rules: Rules) {
  const [expected, actual] = [vector[what], seen[what]];
  // A regex can be slow on a few bytes.
  if (expected.isRegex && !isSomething(expected))
    return inThread(box, compareStream, what, expected, actual, rules, box.paths);
  // Most output is right, and seeing that costs less than copying it to a thread.
  if (expected.base64 !== undefined && actual.equals(Buffer.from(expected.base64, "base64"))) return [];
  const size = actual.equals(Buffer.from(expected.pattern)) ? 0 : actual.length;
  return inThreadIfLarge(box, size, compareStream, what, expected, actual, rules, box.paths);
}

/** Judges a translation on all its vectors, without waiting out the time limit on each if it hangs. */
export async function judgeVectors(attempt: AttemptToGrade<VectorProgram>, binary: Buffer, heldOutNames: string[]) {
  const { grader, program, check, vectors, audit, withBox } = attempt;
  const harness = { ...(await buildHarness(grader, program)), vectorsChecked: true, stopwatch: new Stopwatch() };
  const underTest = { binary, audit };
  const hidden = new Set(heldOutNames);
  const visible = vectors.filter(({ name }) => !hidden.has(name));
  const heldOut = vectors.filter(({ name }) => hidden.has(name));
  const verdicts = new Map<Vector, VectorVerdict>();
  // Held-out vectors run after the rest, so nothing of them can reach feedback, and their time-outs shorten no other.
  const groups = [visible, heldOut];
  const passedAll = () => vectors.every((vector) => verdicts.get(vector)?.outcome === "passed");

  await withBox(async (box) => {
    for (const group of groups) {
      const { judged, timedOut } = await judgeUntilTimeout(box, harness, underTest, group);
      for (const [vector, verdict] of judged) verdicts.set(vector, verdict);
      if (timedOut) return;
    }
  }, passedAll);

  // Jobs that were sent ahead have the full limit and cannot be called back, so the rest get a new box.
  const judgeRest = async (box: Box) => {
    for (const group of groups) {
      const rest = group.filter((vector) => !verdicts.has(vector));
      await pLimit(SENT_AHEAD).map(rest, async (vector) => {
        const timeoutSecs = shortLimitSecs(harness.timeoutSecs, check?.cpuMicros?.[vector.name]);
        const { verdict, exhausted } = await judgeVector(box, { ...harness, timeoutSecs }, underTest, vector);
        const wasCutShort = exhausted === "time" && timeoutSecs < harness.timeoutSecs;
        verdicts.set(vector, wasCutShort ? { vector: vector.name, outcome: "not_run" } : verdict);
      });
    }
  };
  if (verdicts.size < vectors.length) await withBox(judgeRest);

  const listVerdicts = (group: Vector[]) =>
    group.map((vector) => {
      const verdict = verdicts.get(vector);
      if (!verdict) throw new Error(`test_vectors/${vector.name} was not judged.`);
      return verdict;
    });
  return {
    verdicts: listVerdicts(visible),
    heldOut: heldOut.length > 0 ? listVerdicts(heldOut) : undefined,
    cpuMicros: harness.stopwatch.longEnough(),
  };
}

/** Returns at the first time-out, with the verdicts that are in by then. */
async function judgeUntilTimeout(box: Box, harness: Harness, underTest: BinaryUnderTest, vectors: Vector[]) {
  const limit = pLimit(SENT_AHEAD);
  const judged: [Vector, VectorVerdict][] = [];
  const timedOut = await new Promise<boolean>((resolve, reject) => {
    const judging = limit.map(vectors, async (vector) => {
      const { verdict, exhausted } = await judgeVector(box, harness, underTest, vector);
      judged.push([vector, verdict]);
      if (exhausted === "time") resolve(true);
    });
    judging.then(() => resolve(false), reject);
  }).finally(() => limit.clearQueue());
  return { judged: [...judged], timedOut };
}

const SHARE_OF_LIMIT = 0.1;
const TIMES_THE_C = 10;
const LEAST_SECS = 1;

/**
 * The time limit for the rest of an attempt that a time-out has already failed. What runs out of it is "not run".
 * `cMicros` is the C's CPU time.
 */
export function shortLimitSecs(fullSecs: number, cMicros = 0): number {
  const secs = Math.max(LEAST_SECS, SHARE_OF_LIMIT * fullSecs, (TIMES_THE_C * cMicros) / 1e6);
  return Math.min(fullSecs, Math.round(10 * secs) / 10);
}
