/** Finds out, before any model is paid, which of a program's vectors can be believed. */
import { BrokenProgram } from "../domain/fault.ts";
import { Stopwatch } from "../domain/measures/speed.ts";
import { getVectors, hasVectors, type Program, type VectorProgram } from "../domain/program.ts";
import { CheckRecord, countedVectors } from "../domain/records.ts";
import { excerpt } from "../domain/text/display.ts";
import { usesBase64, type Vector, type VectorVerdict } from "../domain/vector.ts";
import type { Box } from "../sandbox/sandbox.ts";
import { fingerprint } from "../store/hash.ts";
import { buildIdle } from "./build/idle-program.ts";
import { buildOriginal } from "./build/original.ts";
import { coverageOrWhyNot } from "./coverage.ts";
import { checkTests } from "./crate-tests/check.ts";
import type { Grader } from "./grader.ts";
import { patternProblem } from "./regex/pattern.ts";
import { readBuiltFile } from "./shortcuts/built-file.ts";
import { inThread } from "./threads/threads.ts";
import { scrub } from "./tool.ts";
import type { BinaryUnderTest, Harness } from "./vectors/harness.ts";
import { judgeAll, judgeWithCauses } from "./vectors/judge.ts";
import { buildHarness, observe } from "./vectors/observe.ts";

type LeftOut = CheckRecord["leftOut"][number] & { timedOut?: boolean };
/** The record, with causes that are not stored. */
type Check = Omit<CheckRecord, "leftOut"> & { leftOut: LeftOut[]; transient?: boolean };

export function checkProgram(grader: Grader, program: Program, afresh = false) {
  const inputs = [fingerprint(program), grader.caps, grader.testTimeoutSecs];
  const make = () => runCheck(grader, program);
  return grader.cachedJson("checks", inputs, CheckRecord, make, { isTransient, afresh });
}

/** A busy machine can cause a time-out, and must not cost the vector for ever. */
const isTransient = ({ broken, transient = false, leftOut }: Check): boolean =>
  broken !== undefined || transient || leftOut.some(({ timedOut }) => timedOut);

/** The check that an earlier run on this machine made of the program with this hash. */
export async function earlierCheck(grader: Grader, hash: string | undefined) {
  const content = await grader.fromCache("checks", [hash, grader.caps, grader.testTimeoutSecs]);
  return content && CheckRecord.parse(JSON.parse(content.toString()));
}

async function runCheck(grader: Grader, program: Program): Promise<Check> {
  const undefinedBehaviour = getVectors(program).flatMap(({ name, hasUb }) => (hasUb ? name : []));
  const nothing = { counted: [], undefinedBehaviour, leftOut: [], trivial: false };
  try {
    const found = await (hasVectors(program) ? checkVectors(grader, program) : checkTests(grader, program));
    return { ...nothing, ...found };
  } catch (error) {
    if (!(error instanceof BrokenProgram)) throw error;
    return { ...nothing, broken: error.message };
  }
}

/** `measures`: whether to go on to the coverage, which `bench add` measures for itself. */
export async function checkVectors(grader: Grader, program: VectorProgram, measures = true): Promise<Partial<Check>> {
  const vectors = program.vectors.filter(({ hasUb }) => !hasUb);
  await refuseUnusable(program, vectors);
  const harness = await buildHarness(grader, program);
  return grader.withOwnBox(async (box) => {
    const idle = await buildIdle(box, program);
    const original = program.c && (await buildOriginal(box, program, program.c));
    const stopwatch = new Stopwatch();
    const { leftOut, endEarly } = original
      ? await tryOriginal(box, { ...harness, stopwatch }, original, vectors)
      : { leftOut: await unrunnable(box, harness, idle, vectors) };
    const slow = leftOut.find(({ timedOut }) => timedOut);
    // The slow vectors may be the only ones that compute anything, so leaving them out is for the user to choose.
    if (slow && grader.testTimeoutSecs === undefined) {
      throw new BrokenProgram(`test_vectors/${slow.vector}: ${slow.reason}. Set --test-timeout to grade this program.`);
    }
    const names = vectors.map(({ name }) => name).filter((name) => !leftOut.some(({ vector }) => vector === name));
    const counted = countedVectors(vectors, { counted: names, endEarly });
    const [first] = leftOut;
    if (counted.length === 0) return { broken: `No vector is usable. ${first?.vector}: ${first?.reason}`, leftOut };
    const failed = leftOut.filter(({ timedOut }) => !timedOut);
    if (original && failed.length > vectors.length / 2) return { broken: whyMisbuilt(failed, vectors.length), leftOut };
    const library = original && harness.runner && (await readBuiltFile(box, original.binary));
    return {
      counted: names,
      endEarly,
      leftOut,
      trivial: await passesAll(box, harness, idle, counted),
      compiled: original?.compiled,
      exports: library?.exportedFunctions,
      cpuMicros: stopwatch.longEnough(),
      ...(measures && (await coverageOrWhyNot(box, harness, counted))),
    };
  });
}

/** What is left would be the error paths, which a stub can pass. */
function whyMisbuilt(failed: LeftOut[], total: number): string {
  const [first] = failed;
  return (
    `The C fails ${failed.length} of its ${total} vectors, so it is likely not built as they expect. ` +
    `Check its build file, or give its flags in build.json. ${first?.vector}: ${first?.reason}`
  );
}

async function refuseUnusable({ type, rules, vectors: all }: VectorProgram, vectors: Vector[]): Promise<void> {
  if (all.length === 0) throw new BrokenProgram("test_vectors/ holds no vector.");
  if (vectors.length === 0) throw new BrokenProgram("No vector is usable: each is marked has_ub.");
  const inBytes = type === "library" && rules === "newer" ? vectors.find(usesBase64) : undefined;
  if (inBytes) {
    throw new BrokenProgram(`test_vectors/${inBytes.name}: uses base64, but the newer cando2 carries only text.`);
  }
  for (const { name, stdout, stderr } of vectors) {
    for (const regex of [stdout, stderr].filter(({ isRegex }) => isRegex)) {
      const problem = await inThread(vectors, patternProblem, regex, rules);
      if (problem) throw new BrokenProgram(`test_vectors/${name}: ${problem}`);
    }
  }
}

async function tryOriginal(
  box: Box,
  harness: Harness,
  original: BinaryUnderTest,
  vectors: Vector[],
): Promise<Pick<Check, "leftOut" | "endEarly">> {
  const firstRuns = await judgeWithCauses(box, harness, original, vectors);
  // Waiting out a time limit again would show nothing that could keep the vector in.
  const inTime = vectors.filter((_, index) => firstRuns[index]?.exhausted !== "time");
  const secondRuns = await judgeWithCauses(box, harness, original, inTime);
  const leftOut = firstRuns.flatMap((first): LeftOut[] => {
    const { vector } = first.verdict;
    const second = secondRuns.find(({ verdict }) => verdict.vector === vector) ?? first;
    const failed = [first, second].find(({ verdict }) => verdict.outcome === "failed");
    if (!failed) return [];
    const fault = describeMismatches(failed.verdict);
    const timedOut = failed.exhausted === "time";
    // Output that changes from run to run is flaky too, even if it is never right.
    return describeMismatches(first.verdict) === describeMismatches(second.verdict)
      ? [{ vector, cause: "fails", reason: `the C fails it: ${fault}`, timedOut }]
      : [{ vector, cause: "flaky", reason: `the C differs between two runs: ${fault}`, timedOut }];
  });
  const early = [...firstRuns, ...secondRuns].flatMap(({ verdict, endedEarly }) => (endedEarly ? verdict.vector : []));
  return { leftOut, endEarly: early.length > 0 ? [...new Set(early)] : undefined };
}

function describeMismatches(verdict: VectorVerdict): string | undefined {
  const quote = (text: string) => JSON.stringify(excerpt(text, 300));
  if (verdict.outcome !== "failed") return undefined;
  return verdict.mismatches
    .map((m) => (m.what === "run" ? m.actual : `${m.what}: expected ${quote(m.expected)}, got ${quote(m.actual)}`))
    .join("; ");
}

/** With no C to try, a vector that cannot even reach the program must still not be charged to a model. */
async function unrunnable(box: Box, harness: Harness, idle: BinaryUnderTest, vectors: Vector[]): Promise<LeftOut[]> {
  const leftOut: LeftOut[] = [];
  for (const vector of vectors) {
    const seen = await observe(box, harness, idle, vector, vector.stateOut);
    if (!seen.setupFailed && !seen.startError && seen.called !== false) continue;
    const cause = seen.startError ?? excerpt(scrub(seen.stderr.toString(), box.paths).trim(), 300);
    leftOut.push({ vector: vector.name, cause: "fails", reason: `it cannot be run: ${cause}` });
  }
  return leftOut;
}

async function passesAll(box: Box, harness: Harness, underTest: BinaryUnderTest, vectors: Vector[]): Promise<boolean> {
  // A runner may loop until the library says that it is done, which this one never does.
  const shortLimit = { ...harness, timeoutSecs: Math.min(harness.timeoutSecs, 5) };
  for (const vector of vectors) {
    if ((await judgeAll(box, shortLimit, underTest, [vector]))[0]?.outcome !== "passed") return false;
  }
  return true;
}
