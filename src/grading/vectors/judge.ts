/** The one grader: the C, a translation and the stand-in that does nothing are all judged here. */
import pLimit from "p-limit";
import type { Rules } from "../../domain/program.ts";
import { excerpt } from "../../domain/text/excerpt.ts";
import type { Mismatch, Vector, VectorVerdict } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { inThread, inThreadIfLarge } from "../threads/threads.ts";
import { scrub } from "../tool.ts";
import { compareReportedState, compareStream, repeatsState } from "./comparisons.ts";
import { compareFiles } from "./file-changes.ts";
import { type Observation, observe, type Harness, type BinaryUnderTest } from "./observe.ts";
import type { StateComparison } from "./state.ts";

/** Enough jobs in the pipe to keep the supervisor busy, and few enough that a flood of output cannot fill memory. */
const SENT_AHEAD = 32;

export function judgeAll(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vectors: Vector[],
): Promise<VectorVerdict[]> {
  return pLimit(SENT_AHEAD).map(vectors, async (vector) => {
    const mismatches = await judge(box, harness, underTest, vector);
    return mismatches.length === 0
      ? { vector: vector.name, outcome: "passed" }
      : { vector: vector.name, outcome: "failed", mismatches: mismatches.slice(0, 12) };
  });
}

async function judge(box: Box, harness: Harness, underTest: BinaryUnderTest, vector: Vector): Promise<Mismatch[]> {
  const { rules } = harness.program;
  const seen = await observe(box, harness, underTest, vector);
  harness.stopwatch?.note(vector.name, seen.cpuMicros);
  const complaint = () => scrub(seen.stderr.subarray(0, 4096).toString(), box.paths);
  if (seen.setupFailed) {
    const cause = `the vector's setup script failed: ${excerpt(complaint(), 400)}`;
    // It runs before the binary under test does, so no translation can be to blame.
    if (harness.vectorsChecked) throw new Error(`test_vectors/${vector.name}: ${cause}`);
    return [runMismatch(cause)];
  }

  // The older rules take a negative `rc` to be the signal that the program must die of.
  const diedAsTold =
    !harness.runner && rules !== "newer" && !seen.stopped && seen.signal === -vector.rc && vector.rc < 0;
  if (seen.abnormalEnd && !diedAsTold) {
    const said = excerpt(complaint().trim(), 600);
    return [runMismatch(said ? `${seen.abnormalEnd}; standard error: ${said}` : seen.abnormalEnd)];
  }

  const state = harness.runner ? await stateOf(box, vector, seen, rules) : { mismatches: [] };
  const exitsAsTold = diedAsTold || seen.code === (harness.runner && rules === "newer" ? 0 : vector.rc);
  const mismatches = [
    ...state.mismatches,
    ...(await streamMismatches(box, "stdout", vector, seen, rules)),
    ...(await streamMismatches(box, "stderr", vector, seen, rules)),
    ...(exitsAsTold ? [] : [{ what: "exit code", expected: String(vector.rc), actual: String(seen.code) }]),
    ...(vector.folder?.changes ? compareFiles(vector.folder.changes, seen.before ?? [], seen.after ?? []) : []),
  ];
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

async function stateOf(box: Box, vector: Vector, seen: Observation, rules: Rules): Promise<StateComparison> {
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
  if (expected.isRegex) return inThread(box, compareStream, what, expected, actual, rules, box.paths);
  // Most output is right, and seeing that costs less than copying it to a thread.
  const size = actual.equals(Buffer.from(expected.pattern)) ? 0 : actual.length;
  return inThreadIfLarge(box, size, compareStream, what, expected, actual, rules, box.paths);
}
