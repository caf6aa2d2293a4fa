/** Runs one vector under a tool that looks for memory errors. */
import type { Vector } from "../../domain/vector.ts";
import type { Box, Job } from "../../sandbox/sandbox.ts";
import { withEnvOf } from "../differential/builds.ts";
import { extendJob } from "../extend-job.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { judgeVector } from "../vectors/judge.ts";
import { errorKindIn, memcheckKindIn } from "./report.ts";

export interface SanitizedBuild {
  underTest: BinaryUnderTest;
  env: Record<string, string>;
}

export interface SanitizedRun {
  /** The error that the tool found. */
  kind?: string;
  /** It gave the right answer, and the tool had nothing to say. Code that ends early under the tool is not clear. */
  isClear: boolean;
  isOutOfTime: boolean;
  log: string;
}

/** `symbolize` puts files and lines in the log, which takes far longer than most runs. */
export type MemoryTool = (box: Box, harness: Harness, vector: Vector, symbolize?: boolean) => Promise<SanitizedRun>;

/** The tools write to files, so that nothing that the program prints is taken for a finding. */
const logFolder = ({ paths }: Box) => `${paths.work}/.sanitizer`;

export function addressSanitizer(build: SanitizedBuild): MemoryTool {
  return async (box, harness, vector, symbolize = false) => {
    const options = [build.env.ASAN_OPTIONS, `log_path=${logFolder(box)}/log`, `symbolize=${Number(symbolize)}`];
    const [inBox, withEnv] = withEnvOf({ env: { ...build.env, ASAN_OPTIONS: options.join(":") } }, box, vector);
    const { log, passed, isOutOfTime } = await judgeAndReadLog(inBox, harness, build.underTest, withEnv);
    return {
      kind: errorKindIn(log),
      isClear: passed && !/ERROR|CHECK failed|ASan runtime/.test(log),
      isOutOfTime,
      log,
    };
  };
}

const MEMCHECK = [
  "--tool=memcheck",
  "--command-line-only=yes",
  "--vgdb=no",
  "--quiet",
  // The newer cando2 calls the library in a process of its own.
  "--trace-children=yes",
  // Optimised Rust that is right tests uninitialised bytes.
  "--undef-value-errors=no",
  "--leak-check=no",
];
/** It takes a second to start, and runs code some thirty times slower. */
const MEMCHECK_SECS = 20;

/** It needs no build of its own, so it serves code that the sanitizer cannot judge. It sees only the heap. */
export function memcheck(underTest: BinaryUnderTest): MemoryTool {
  return async (box, harness, vector) => {
    const run = (job: Job) => {
      const { program, args, env } = job.command;
      const options = [...MEMCHECK, `--log-file=${logFolder(box)}/%p`];
      return box.run({ ...job, command: { program: "valgrind", args: [...options, program, ...args], env } });
    };
    const patient = { ...harness, timeoutSecs: Math.max(MEMCHECK_SECS, harness.timeoutSecs) };
    const { log, passed, isOutOfTime } = await judgeAndReadLog({ ...box, run }, patient, underTest, vector);
    const kind = memcheckKindIn(log);
    return { kind, isClear: passed && kind === undefined, isOutOfTime, log };
  };
}

async function judgeAndReadLog(box: Box, harness: Harness, underTest: BinaryUnderTest, vector: Vector) {
  const folder = logFolder(box);
  let log = "";
  const run = async (job: Job) => {
    const result = await box.run(extendJob(job, folder, [{ path: `${folder}/log`, content: "" }]));
    for (const [path, content] of result.collected) if (path.startsWith(`${folder}/`)) log += content.toString();
    return result;
  };
  const { verdict, exhausted } = await judgeVector({ ...box, run }, harness, underTest, vector);
  return { log, passed: verdict.outcome === "passed", isOutOfTime: exhausted === "time" };
}
