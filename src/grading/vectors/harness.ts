import { binaryNameOf, DRIVER } from "../../domain/crate.ts";
import type { Stopwatch } from "../../domain/measures/speed.ts";
import type { VectorProgram } from "../../domain/program.ts";
import { stdinBytes, type Vector } from "../../domain/vector.ts";
import type { Box, Job, JobResult, Paths } from "../../sandbox/sandbox.ts";
import type { AuditLog } from "../shortcuts/audit-log.ts";
import { type Instrument, placed } from "../tool.ts";

/** What is under test: a translation, or the C with any libraries that it links to. */
export interface BinaryUnderTest {
  binary: Buffer;
  companions?: Record<string, Buffer>;
  /** Is told what it starts and loads. Never for a run with an instrument. */
  audit?: AuditLog;
  instrument?: Instrument;
}

/** What every binary of a program is run with. */
export interface Harness<P extends VectorProgram = VectorProgram> {
  program: P;
  runner?: Buffer;
  timeoutSecs: number;
  /** The vectors are known to run, so one whose setup fails now is our failure. */
  vectorsChecked?: boolean;
  /** Is told the CPU time of each vector that is judged. */
  stopwatch?: Stopwatch;
}

export interface Observation extends JobResult {
  /** What went wrong, apart from any difference in the output. */
  abnormalEnd?: string;
  /** The rest is for libraries. Whether the runner accepted the vector and began the call. */
  called?: boolean;
  /** The state after the call, as JSON. */
  state?: string;
  /** The runner's own verdict on the fields that it was given. */
  agreed?: boolean;
}

/** EAGAIN, ENOMEM, ENFILE and EMFILE. A box holds no other process, so it is the machine that has run short. */
const SHORTAGE = /\(os error (11|12|23|24)\)/;

export function failedToStart(result: JobResult): Observation {
  if (SHORTAGE.test(result.startError ?? ""))
    throw new Error(`The sandbox cannot start a process: ${result.startError}`);
  return { ...result, abnormalEnd: `could not be started: ${result.startError}` };
}

/**
 * The job that runs one vector, as far as it is the same for every kind of task. The C goes in the same `folder` as the
 * Rust, so that nothing differs between their runs but the binary.
 */
export function vectorJob(
  { paths, caps }: Box,
  folder: string,
  { program, timeoutSecs }: Harness,
  underTest: BinaryUnderTest,
  vector: Vector,
): Job {
  const binaries = Object.entries({ ...underTest.companions, [binaryNameOf(program)]: underTest.binary });
  const cwd = `${paths.tmp}/runtime`;
  const { setup, files } = folderVector(paths, vector, cwd);
  const longestExpected = Math.max(vector.stdout.pattern.length, vector.stderr.pattern.length);
  return {
    files: [...binaries.map(([name, content]) => ({ path: `${folder}/${name}`, content, executable: true })), ...files],
    command: { program: `${folder}/${DRIVER}`, arg0: `./${DRIVER}`, args: vector.argv, env: vector.env },
    cwd,
    stdin: stdinBytes(vector),
    setup,
    timeoutSecs,
    outputLimit: Math.max(Math.ceil(caps.outputMb * (1 << 20)), 8 * longestExpected),
    watch: vector.folder?.changes && paths.tmp,
    audit: underTest.audit !== undefined,
  };
}

function folderVector({ work }: Paths, { folder }: Vector, cwd: string): Pick<Job, "setup" | "files"> {
  const home = `${work}/.vector`;
  const files = placed(folder?.resources ?? [], `${home}/resources`);
  if (!folder?.setup) return { files };
  const cwdFile = `${home}/cwd`;
  // The corpus's README and its runner disagree on the first variable's name.
  const env = {
    CANDO_DEFAULT_RUN_DIR: cwd,
    DEFAULT_RUN_DIR: cwd,
    WORKING_DIR_FILE: cwdFile,
    TEST_RESOURCES: `${home}/resources`,
  };
  const folders = [".", ...folder.emptyFolders].map((path) => `${home}/resources/${path}`);
  // The script goes once it has run: it may hint at the answer.
  const args = ["-c", 'mkdir -p "$@" && "$0" && rm "$0"', `${home}/setup`, ...folders];
  return {
    files: [...files, ...placed([{ ...folder.setup, path: "setup", executable: true }], home)],
    setup: { command: { program: "sh", args, env }, cwdFile },
  };
}
