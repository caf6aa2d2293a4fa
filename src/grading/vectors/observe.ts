/** Runs one vector against a binary and says what happened. It judges nothing, and sends in no expected output. */
import { binaryNameOf, DRIVER } from "../../domain/crate.ts";
import type { Stopwatch } from "../../domain/measures/speed.ts";
import type { Program } from "../../domain/program.ts";
import type { Caps, Settings } from "../../domain/settings.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box, Job, JobResult, Paths } from "../../sandbox/sandbox.ts";
import { STATE_FILE } from "../build/probe.ts";
import { buildRunner, programFolder } from "../build/runner.ts";
import type { Grader } from "../grader.ts";
import { describeAbnormalEnd, placed } from "../tool.ts";
import { NEWER, OLDER, VECTOR_FILE } from "./cando-protocols.ts";

/** What is under test: a translation, or the C with any libraries that it links to. */
export interface BinaryUnderTest {
  binary: Buffer;
  companions?: Record<string, Buffer>;
}

/** What every binary of a program is run with. */
export interface Harness {
  program: Program;
  runner?: Buffer;
  caps: Caps;
  timeoutSecs: number;
  /** The vectors are known to run, so one whose setup fails now is our failure. */
  vectorsChecked?: boolean;
  /** Is told the CPU time of each vector that is judged. */
  stopwatch?: Stopwatch;
}

export interface Observation extends Omit<JobResult, "collected"> {
  /** What went wrong, apart from any difference in the output. */
  abnormalEnd?: string;
  /** The rest is for libraries. Whether the runner accepted the vector and began the call. */
  called?: boolean;
  /** The state after the call, as JSON. */
  state?: string;
  /** The runner's own verdict on the fields that it was given. */
  agreed?: boolean;
}

/** Builds the runner if need be, so call it before taking a box. */
export async function buildHarness(
  grader: Grader,
  program: Program,
  settings: Pick<Settings, "caps" | "testTimeoutSecs">,
) {
  const { caps, testTimeoutSecs = program.runner ? 120 : 30 } = settings;
  const runner = program.runner && (await buildRunner(grader, program, program.runner, caps));
  return { program, runner, caps, timeoutSecs: testTimeoutSecs } satisfies Harness;
}

/** `ask` holds fields of the expected state for the runner to compare itself. Normally it gets none. */
export async function observe(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vector: Vector,
  ask = "{}",
): Promise<Observation> {
  const root = programFolder(box.paths, harness.program);
  const job = executableJob(box.paths, harness, underTest, vector);
  if (!harness.runner) {
    const result = await box.run(job);
    if (result.startError) return unstarted(result);
    return { ...result, abnormalEnd: describeAbnormalEnd(result, harness.timeoutSecs) };
  }

  const protocol = harness.program.rules === "newer" ? NEWER : OLDER;
  const [runner, statePath] = [`${root}/runner/${harness.program.runner?.binary}`, `${root}/runner/${STATE_FILE}`];
  const { command, stdin, vectorJson, collect } = protocol.prepare(runner, root, vector, ask);
  const files = [
    ...job.files,
    { path: runner, content: harness.runner, executable: true },
    { path: `${root}/test_vectors/${VECTOR_FILE}`, content: vectorJson },
  ];
  const result = await box.run({ ...job, files, command, stdin, collect: [statePath, ...collect] });
  if (result.startError) return unstarted(result);

  const written = result.collected.get(statePath);
  const state = written?.length && written.length <= LARGEST_STATE ? written.toString() : undefined;
  const reading = await protocol.read(result, root, box);
  const seen = { ...result, ...reading };
  const called = written !== undefined;
  const early = called
    ? `exited with status ${seen.code} before the function returned`
    : "could not be loaded and called";
  const abnormalEnd =
    describeAbnormalEnd(seen, harness.timeoutSecs) ?? (state === undefined ? early : reading.abnormalEnd);
  return { ...seen, abnormalEnd, called, state };
}

const LARGEST_STATE = 64 << 20;

/** EAGAIN, ENOMEM, ENFILE and EMFILE. A box holds no other process, so it is the machine that has run short. */
const SHORTAGE = /\(os error (11|12|23|24)\)/;

function unstarted(result: JobResult): Observation {
  if (SHORTAGE.test(result.startError ?? ""))
    throw new Error(`The sandbox cannot start a process: ${result.startError}`);
  return { ...result, abnormalEnd: `could not be started: ${result.startError}` };
}

function executableJob(
  paths: Paths,
  { program, caps, timeoutSecs }: Harness,
  underTest: BinaryUnderTest,
  vector: Vector,
): Job {
  // The C goes where the Rust does, so that nothing differs between their runs but the binary. Folders are made anew
  // for each vector, so only a library, whose runner looks for it there, lies deep.
  const folder = program.runner ? `${programFolder(paths, program)}/translated_rust/target/release` : paths.work;
  const binaries = Object.entries({ ...underTest.companions, [binaryNameOf(program)]: underTest.binary });
  const cwd = `${paths.tmp}/runtime`;
  const { setup, files } = folderVector(paths, vector, cwd);
  const longestExpected = Math.max(vector.stdout.pattern.length, vector.stderr.pattern.length);
  return {
    files: [...binaries.map(([name, content]) => ({ path: `${folder}/${name}`, content, executable: true })), ...files],
    command: { program: `${folder}/${DRIVER}`, arg0: `./${DRIVER}`, args: vector.argv, env: vector.env },
    cwd,
    stdin: vector.stdin,
    setup,
    timeoutSecs,
    outputLimit: Math.max(Math.ceil(caps.outputMb * (1 << 20)), 8 * longestExpected),
    watch: vector.folder?.changes && paths.tmp,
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
  return {
    files: [...files, ...placed([{ ...folder.setup, path: "setup", executable: true }], home)],
    // The script goes once it has run: it may hint at the answer.
    setup: { command: { program: "sh", args: ["-c", '"$0" && rm "$0"', `${home}/setup`], env }, cwdFile },
  };
}
