/** Runs one vector under a tool that looks for memory errors. */
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { collectedUnder, type Instrument, underValgrind } from "../tool.ts";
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
  /** It ran out of time. */
  isUnfinished: boolean;
  log: string;
}

/** `symbolize` puts files and lines in the log, which takes far longer than most runs. */
export type MemoryTool = (box: Box, harness: Harness, vector: Vector, symbolize?: boolean) => Promise<SanitizedRun>;

/** The tools write to files, so that nothing that the program prints is taken for a finding. */
const logFolder = ({ paths }: Box) => `${paths.work}/.sanitizer`;

export function addressSanitizer(build: SanitizedBuild): MemoryTool {
  return async (box, harness, vector, symbolize = false) => {
    const options = [build.env.ASAN_OPTIONS, `log_path=${logFolder(box)}/log`, `symbolize=${Number(symbolize)}`];
    const env = { ...build.env, ASAN_OPTIONS: options.join(":") };
    const { log, passed, isUnfinished } = await judgeAndReadLog(box, harness, build.underTest, vector, { env });
    return {
      kind: errorKindIn(log),
      isClear: passed && !/ERROR|CHECK failed|ASan runtime/.test(log),
      isUnfinished,
      log,
    };
  };
}

/** Optimised Rust that is right tests uninitialised bytes. */
const MEMCHECK = ["--tool=memcheck", "--quiet", "--undef-value-errors=no", "--leak-check=no"];
/** It takes a second to start, and runs code some thirty times slower. */
const MEMCHECK_SECS = 20;

/** It needs no build of its own, so it serves code that the sanitizer cannot judge. It sees only the heap. */
export function memcheck(underTest: BinaryUnderTest): MemoryTool {
  return async (box, harness, vector) => {
    const wrap = underValgrind([...MEMCHECK, `--log-file=${logFolder(box)}/%p`]);
    const patient = { ...harness, timeoutSecs: Math.max(MEMCHECK_SECS, harness.timeoutSecs) };
    const { log, passed, isUnfinished } = await judgeAndReadLog(box, patient, underTest, vector, { wrap });
    const kind = memcheckKindIn(log);
    return { kind, isClear: passed && kind === undefined, isUnfinished, log };
  };
}

async function judgeAndReadLog(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vector: Vector,
  tool: Instrument,
) {
  const folder = logFolder(box);
  const instrument = { ...tool, files: [{ path: `${folder}/log`, content: "" }], output: folder };
  const { verdict, exhausted, seen } = await judgeVector(box, harness, { ...underTest, instrument }, vector);
  const log = [...collectedUnder(seen, folder).values()].join("");
  return { log, passed: verdict.outcome === "passed", isUnfinished: exhausted === "time" };
}
