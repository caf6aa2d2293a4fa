/** Single runs under images/supervisor/src/bin/meter.rs, which reads their CPU time and peak memory. */
import { BrokenProgram } from "../../domain/fault.ts";
import type { Usage } from "../../domain/measures/rounds.ts";
import type { ProgramWithC } from "../../domain/program.ts";
import { excerpt } from "../../domain/text/display.ts";
import { fileBytes } from "../../domain/vector-files.ts";
import { type Mismatch, SOMETHING, stdinBytes, type Vector, withStdin } from "../../domain/vector.ts";
import { MOST_WORKLOAD_MIB, type Workload } from "../../domain/workload.ts";
import type { Box, Command, JobResult } from "../../sandbox/sandbox.ts";
import { buildOriginalOnce } from "../build/original.ts";
import type { Grader } from "../grader.ts";
import { type Exhausted, instrumented, runTool } from "../tool.ts";
import { withFileChanges } from "../vectors/file-changes.ts";
import type { BinaryUnderTest, Harness, Observation } from "../vectors/harness.ts";
import { judgeVector } from "../vectors/judge.ts";
import { observe } from "../vectors/observe.ts";
import { comparesFiles } from "../vectors/run-folder.ts";

/** `-z now` is how rustc links too. Without it the C would pay for finding each function of libc at its first call. */
const OPTIMISED = ["-O3", "-w", "-Wl,-z,now"];

/** The C at the translation's own level of optimisation, or why it does not build. */
export function buildOptimised(grader: Grader, program: ProgramWithC): Promise<BinaryUnderTest | string> {
  return buildOriginalOnce(grader, program, program.c, OPTIMISED).catch((error: unknown) => {
    if (!(error instanceof BrokenProgram)) throw error;
    return `with optimisation, ${excerpt(error.message, 200)}`;
  });
}

/** A run to time. Its standard input is apart from the vector, so that a box is sent it only once. */
export interface TimedRun {
  vector: Vector;
  stdin?: Buffer;
}

const NOTHING = { pattern: "", isRegex: false };

/** A runner takes a vector's standard input in its own way. */
export function runOfVector({ program }: Harness, vector: Vector): TimedRun {
  if (program.type === "library") return { vector };
  return { vector: withStdin(vector, Buffer.alloc(0)), stdin: stdinBytes(vector) };
}

/** It has no answer yet. */
export function runOfWorkload({ name, client, argv, stdin, files }: Workload): TimedRun {
  const unanswered = { stdin: "", env: {}, stdout: NOTHING, stderr: NOTHING, rc: 0, hasUb: false, changes: [] };
  return { vector: { ...unanswered, name, client, argv, files }, stdin: stdin && fileBytes({ content: stdin }) };
}

export const vectorOfRun = ({ vector, stdin }: TimedRun): Vector => (stdin ? withStdin(vector, stdin) : vector);

/** An answer to a workload is far longer than one to a vector. */
export const withRoom = (box: Box): Box => ({ ...box, caps: { ...box.caps, outputMb: 2 * MOST_WORKLOAD_MIB } });

function meter({ paths }: Box, stdin?: Buffer) {
  const output = `${paths.work}/.usage`;
  const wrap = ({ program, arg0 = program, args, env }: Command) => ({
    program: `${paths.tools}/meter`,
    arg0,
    args: [output, program, ...args],
    env,
  });
  return { wrap, output, files: stdin ? [{ path: `${output}.in`, content: stdin }] : [] };
}

function readUsage({ collected }: JobResult, file: string): Usage | undefined {
  const [, micros, peakKb] = /^(\d{1,15}) (\d{1,15})$/.exec(collected.get(file)?.toString() ?? "") ?? [];
  return micros ? { micros: Number(micros), peakKb: Number(peakKb) } : undefined;
}

/** A run that goes wrong says nothing about speed, and has no `usage`. */
export async function judgeMetered(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  { vector, stdin }: TimedRun,
): Promise<{ usage?: Usage; mismatch?: Mismatch; exhausted?: Exhausted }> {
  const instrument = meter(box, stdin);
  const { verdict, exhausted, seen } = await judgeVector(withRoom(box), harness, { ...underTest, instrument }, vector);
  if (verdict.outcome === "failed") return { mismatch: verdict.mismatches[0], exhausted };
  return { usage: readUsage(seen, instrument.output) };
}

export interface AnsweredRun {
  run: TimedRun;
  usage: Usage;
  seen: Observation;
}

/** The run with the C's answer, or what the C did in place of giving one. */
export async function answerMetered(
  box: Box,
  harness: Harness,
  original: BinaryUnderTest,
  { vector: input, stdin }: TimedRun,
): Promise<AnsweredRun | string> {
  const instrument = meter(box, stdin);
  const ignoresFiles = !comparesFiles(input);
  const seen = await observe(withRoom(box), { ...harness, ignoresFiles }, { ...original, instrument }, input);
  const usage = readUsage(seen, instrument.output);
  if (seen.abnormalEnd || seen.code === null || !usage) return seen.abnormalEnd ?? "could not be timed";

  // With no pattern: spelling out megabytes would take longer than the run.
  const exactly = (output: Buffer) => ({ ...NOTHING, base64: output.toString("base64") });
  const isStderrExact = harness.program.c?.exactStderr === true || seen.stderr.length === 0;
  const answered = {
    ...input,
    stdout: exactly(seen.stdout),
    stderr: isStderrExact ? exactly(seen.stderr) : SOMETHING,
    rc: seen.code,
    endsEarly: seen.endedEarly || undefined,
  };
  const vector = ignoresFiles ? answered : withFileChanges(answered, seen);
  return vector ? { run: { vector, stdin }, usage, seen } : "left files that cannot be compared";
}

const LEAST_WORK_MICROS = 3000;
const TIMES_THE_START = 5;

/** The CPU time below which a run is largely the start of its process. That is dear in some sandboxes. */
export async function leastWorkMicros(box: Box): Promise<number> {
  const instrument = meter(box);
  const job = instrumented({ files: [], command: { program: "true", args: [] }, cwd: box.paths.work }, instrument);
  const results = await Promise.all([1, 2, 3].map(() => runTool(box, job)));
  const start = Math.min(...results.map((result) => readUsage(result, instrument.output)?.micros ?? 0));
  return Math.max(LEAST_WORK_MICROS, TIMES_THE_START * start);
}
