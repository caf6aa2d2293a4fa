import { binaryNameOf, DRIVER } from "../../domain/crate.ts";
import type { Stopwatch } from "../../domain/measures/speed.ts";
import type { VectorProgram } from "../../domain/program.ts";
import { sizeOfFiles, stdinBytes, type Vector } from "../../domain/vector.ts";
import type { Box, Job, JobResult, Paths } from "../../sandbox/sandbox.ts";
import type { AuditLog } from "../shortcuts/audit-log.ts";
import { type Instrument, placed } from "../tool.ts";
import { runFolder, treeOf } from "./run-folder.ts";

/** What is under test: a translation, or the C with any libraries that it links to. */
export interface BinaryUnderTest {
  binary: Buffer;
  companions?: Record<string, Buffer>;
  /**
   * Of a drop-in library's C that is built for an instrument: each client by its name, with the library linked in.
   * `binary` is then not run.
   */
  clients?: Record<string, Buffer>;
  /** It is the C of a drop-in library, which decides where a library may end its client. */
  isOriginal?: boolean;
  /** Is told what it starts and loads. Never for a run with an instrument. */
  audit?: AuditLog;
  instrument?: Instrument;
}

/** What every binary of a program is run with. */
export interface Harness<P extends VectorProgram = VectorProgram> {
  program: P;
  runner?: Buffer;
  /** Of a drop-in library, by name. They hold none of its code, and load it by its soname. */
  clients?: Record<string, Buffer>;
  timeoutSecs: number;
  /** The vectors are known to run, so one whose setup fails now is our failure. */
  vectorsChecked?: boolean;
  /** Is told the CPU time of each vector that is judged. */
  stopwatch?: Stopwatch;
  /** Nobody will ask what became of the files, so they are not looked at. */
  ignoresFiles?: boolean;
  /** Folders list their entries the other way round, as they may on another machine. */
  reversesFiles?: boolean;
}

export interface Observation extends JobResult {
  /** What went wrong, apart from any difference in the output. */
  abnormalEnd?: string;
  /** Of a drop-in library: the process exited, but not as the client's own code told it to. */
  endedEarly?: boolean;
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
  harness: Harness,
  underTest: BinaryUnderTest,
  vector: Vector,
): Job {
  const { timeoutSecs, ignoresFiles, reversesFiles } = harness;
  const { calledAs = DRIVER } = vector;
  const binaries = Object.entries({ ...underTest.companions, ...namedBinaries(harness, underTest, vector) });
  const top = runFolder(paths);
  const { setup, files } = folderVector(paths, vector, top);
  const { stdout, stderr, changes, homeChanges } = vector;
  const longestExpected = Math.max(stdout.pattern.length, stderr.pattern.length, sizeOfFiles(changes, homeChanges));
  return {
    files: [...binaries.map(([name, content]) => ({ path: `${folder}/${name}`, content, executable: true })), ...files],
    tree: treeOf(paths, vector, reversesFiles),
    command: { program: `${folder}/${calledAs}`, arg0: `./${calledAs}`, args: vector.argv, env: vector.env },
    cwd: vector.cwd ? `${top}/${vector.cwd}` : top,
    stdin: stdinBytes(vector),
    setup,
    timeoutSecs,
    outputLimit: Math.max(Math.ceil(caps.outputMb * (1 << 20)), 8 * longestExpected),
    watch: ignoresFiles ? undefined : paths.tmp,
    audit: underTest.audit !== undefined,
  };
}

/** Of a drop-in library's clients, only the one that the vector names is there. */
function namedBinaries({ program, clients }: Harness, underTest: BinaryUnderTest, { client, calledAs }: Vector) {
  const own = underTest.clients ? {} : { [binaryNameOf(program)]: underTest.binary };
  const started = program.type === "drop-in" ? (underTest.clients ?? clients)?.[client ?? ""] : underTest.binary;
  if (!started) throw new Error(`The client ${client} of ${program.name} has not been built.`);
  // It has the name as a file too, since valgrind makes `argv[0]` of the path.
  return { ...(program.type === "drop-in" && { [DRIVER]: started }), ...(calledAs && { [calledAs]: started }), ...own };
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
