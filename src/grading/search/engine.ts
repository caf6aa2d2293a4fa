/** Runs images/search on a binary, as one job. */
import { BrokenProgram } from "../../domain/fault.ts";
import { FILE_TIME } from "../../domain/vector-files.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box, JobResult, Placement } from "../../sandbox/sandbox.ts";
import { describeAbnormalEnd } from "../tool.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { searchedProgram } from "./states.ts";

/** What the engine runs. `seed` is any input of it, and names the client of a drop-in library. */
export interface EngineSubject {
  harness: Harness;
  underTest: BinaryUnderTest;
  seed: Vector;
  env?: Record<string, string>;
  /** Each run starts the binary anew, as the judge does. That is slow, but nothing can keep it from working. */
  startsAnew?: boolean;
  /** The blocks of traced code after which a run is ended, and its CPU time besides. */
  stepLimit?: number;
  limitSecs?: number;
}

export class EngineFailure extends BrokenProgram {
  constructor(cause: string) {
    super(`The search for inputs ${cause}.`);
  }
}

interface EngineJob {
  request: object;
  files?: Placement[];
  collect?: string[];
  /** When the engine stops by itself. */
  deadlineSecs: number;
}

/** For what a job is given, and what it leaves. */
export const exchangeFolder = ({ paths }: Box): string => `${paths.work}/.search`;

/** Some twenty times what the runs need: only a program that is slow outside its own code meets it. */
export const deadlineFor = (runs: number): number => Math.ceil(60 + runs / 100);

export function runEngine(box: Box, mode: "find" | "answer" | "group", subject: EngineSubject, job: EngineJob) {
  const { harness, underTest, seed, startsAnew, stepLimit, limitSecs } = subject;
  const { files, path, env, library } = searchedProgram(box, harness, underTest, seed);
  const cpuMillis = limitSecs && Math.ceil(1000 * limitSecs);

  const setup = {
    fileTime: FILE_TIME,
    options: { exactStderr: harness.program.c?.exactStderr, cpuMillis, library },
    env: { ...env, ...subject.env },
    startsAnew,
    stepLimit,
  };
  const request = { ...job.request, ...setup };
  return runCommand(box, [mode, path], { ...job, request, files: [...files, ...(job.files ?? [])] });
}

export async function runCommand(box: Box, args: string[], job: EngineJob): Promise<JobResult> {
  const { request, files = [], collect, deadlineSecs } = job;
  const timeoutSecs = deadlineSecs + 120;
  const result = await box.run({
    files,
    command: { program: `${box.paths.tools}/search`, args },
    cwd: box.paths.tmp,
    stdin: JSON.stringify({ ...request, deadlineSecs }),
    timeoutSecs,
    outputLimit: 256 << 20,
    collect,
  });
  if (result.startError) throw new Error(`The sandbox cannot run the search: ${result.startError}`);
  if (result.code === 0) return result;
  if (result.code !== null) throw new EngineFailure(`failed: ${result.stderr.toString().trim()}`);
  throw new EngineFailure(describeAbnormalEnd(result, timeoutSecs) ?? "was ended");
}
