/** The one grader: the C, a translation and the stand-in that does nothing are all judged here. */
import { isUtf8 } from "node:buffer";
import pLimit from "p-limit";
import { excerpt, excerptDifference } from "../../domain/excerpt.ts";
import { BrokenProgram } from "../../domain/fault.ts";
import { compareFiles } from "../../domain/file-changes.ts";
import type { Rules } from "../../domain/program.ts";
import { compareState, repeats, type StateComparison } from "../../domain/state.ts";
import type { ExpectedStream, Mismatch, Vector, VectorVerdict } from "../../domain/vector.ts";
import type { Box } from "../sandbox/sandbox.ts";
import { type Observation, observe, type Rig, type Subject } from "./observe.ts";
import { matchesStream } from "./pattern.ts";
import { scrub } from "./tool.ts";

/** Enough jobs in the pipe to keep the agent busy, and few enough that a flood of output cannot fill our memory. */
const SENT_AHEAD = 32;

export function judgeAll(box: Box, rig: Rig, subject: Subject, vectors: Vector[]): Promise<VectorVerdict[]> {
  return pLimit(SENT_AHEAD).map(vectors, async (vector) => {
    const mismatches = await judge(box, rig, subject, vector);
    return mismatches.length === 0
      ? { vector: vector.name, outcome: "passed" }
      : { vector: vector.name, outcome: "failed", mismatches: mismatches.slice(0, 12) };
  });
}

async function judge(box: Box, rig: Rig, subject: Subject, vector: Vector): Promise<Mismatch[]> {
  const { rules } = rig.program;
  const seen = await observe(box, rig, subject, vector);
  rig.stopwatch?.note(vector.name, seen.cpuMicros);
  const readable = (bytes: Buffer) => scrub(bytes.toString(), box.paths);
  if (seen.setupFailed) {
    const cause = `the vector's setup script failed: ${excerpt(readable(seen.stderr), 400)}`;
    // It runs before the subject does, so no translation can be to blame.
    if (rig.vectorsChecked) throw new Error(`test_vectors/${vector.name}: ${cause}`);
    return [runMismatch(cause)];
  }

  // The older rules take a negative `rc` to be the signal that the program must die of.
  const diedAsTold = !rig.runner && rules !== "newer" && !seen.stopped && seen.signal === -vector.rc && vector.rc < 0;
  if (seen.mishap && !diedAsTold) {
    const said = excerpt(readable(seen.stderr.subarray(0, 4096)).trim(), 600);
    return [runMismatch(said ? `${seen.mishap}; standard error: ${said}` : seen.mishap)];
  }

  const state = rig.runner ? stateOf(vector, seen, rules) : { mismatches: [] };
  const exitsAsTold = diedAsTold || seen.code === (rig.runner && rules === "newer" ? 0 : vector.rc);
  const mismatches = [
    ...state.mismatches,
    ...compareStream("stdout", vector.stdout, seen.stdout, rules, String),
    ...compareStream("stderr", vector.stderr, seen.stderr, rules, readable),
    ...(exitsAsTold ? [] : [{ what: "exit code", expected: String(vector.rc), actual: String(seen.code) }]),
    ...(vector.folder?.changes ? compareFiles(vector.folder.changes, seen.before ?? [], seen.after ?? []) : []),
  ];
  if (mismatches.length > 0 || !state.unsure) return mismatches;

  // The runner learns only fields that the library has just got right, or all but right.
  const agrees = async (fields: string) => confirms(fields, seen, await observe(box, rig, subject, vector, fields));
  const { expected, fields } = state.unsure;
  if (await agrees(expected)) return [];
  // It says only yes or no, and feedback must not blame a field that is right.
  const right = fields.length > 1 ? await Promise.all(fields.map((field) => agrees(field.expected))) : [];
  const wrong = fields.filter((_, index) => !right[index]);
  return (wrong.length > 0 ? wrong : fields).map(({ mismatch }) => mismatch);
}

/** A library that reads the answer on the second run must still repeat what it gave on the first. */
function confirms(fields: string, first: Observation, second: Observation): boolean {
  try {
    return !second.mishap && second.agreed === true && repeats(fields, first.state ?? "", second.state ?? "");
  } catch {
    // Only the library can have spoilt what the probe wrote.
    return false;
  }
}

function stateOf(vector: Vector, seen: Observation, rules: Rules): StateComparison {
  try {
    if (seen.agreed) return compareState(vector.stateOut ?? "{}", seen.state ?? "", rules);
  } catch {
    // Only the library can have spoilt what the probe wrote.
  }
  return { mismatches: [runMismatch("tampered with the runner's report")] };
}

const runMismatch = (actual: string): Mismatch => ({ what: "run", expected: "a normal end", actual });

function compareStream(
  what: string,
  expected: ExpectedStream,
  actual: Buffer,
  rules: Rules,
  show: (bytes: Buffer) => string,
): Mismatch[] {
  try {
    if (matchesStream(expected, actual, rules)) return [];
  } catch (error) {
    // The regex is usable, so it is this output that it cannot get through. That is no evidence of a match.
    if (!(error instanceof BrokenProgram)) throw error;
    return [{ what, expected: `a match, but ${error.message}`, actual: excerpt(show(actual), 800) }];
  }
  const shown = expected.isRegex
    ? { expected: `a match for the regex ${excerpt(expected.pattern, 800)}`, actual: excerpt(show(actual), 800) }
    : excerptDifference(expected.pattern, show(actual));
  return [{ what, ...shown, ...(!isUtf8(actual) && { actual: `[not valid UTF-8] ${shown.actual}` }) }];
}
