/** What differs between the kinds of program, in building them and in running a vector. */
import { DRIVER, PACKAGE } from "../domain/crate.ts";
import type { DropInProgram, LibraryProgram, ProgramsByType, Rules, Runner, VectorProgram } from "../domain/program.ts";
import type { Vector } from "../domain/vector.ts";
import type { Box, Job } from "../sandbox/sandbox.ts";
import { buildRunner, getRunnerPath, libraryFolder, programFolder } from "./build/runner.ts";
import { STATE_FILE } from "./build/runner-probe.ts";
import { buildClients, defineSymbols } from "./drop-in/build-clients.ts";
import { cameToOwnEnd, newExitReceipt } from "./drop-in/own-end.ts";
import type { Grader } from "./grader.ts";
import { describeAbnormalEnd, instrumented } from "./tool.ts";
import { NEWER, OLDER, VECTOR_FILE } from "./vectors/cando-protocols.ts";
import { type BinaryUnderTest, failedToStart, type Harness, type Observation, vectorJob } from "./vectors/harness.ts";

/** All that building, checking and testing need to know of one kind of task. */
interface TaskKind<P extends VectorProgram = VectorProgram> {
  /** How rustc is told to build a translation of one file. */
  rust: { crateName: string; crateType: string; env: Record<string, string> };

  c: {
    /** For C that has no build file. */
    flags: string[];
    /** Which of the things that its build links could be the one to test. */
    makes: "executable" | "library";
    /** The definitions of a stand-in that does nothing. They may return the type `zero`, by `RETURN_ZERO`. */
    idle(program: P): string[];
  };

  /** For one vector. */
  defaultTimeoutSecs: number;
  /** Present if the binary is not run itself, but loaded by another program. */
  buildRunner?(grader: Grader, program: P): Promise<Buffer>;
  /** Present if the binary is loaded by the C program that a vector names. */
  buildClients?(grader: Grader, program: P): Promise<Record<string, Buffer>>;
  observe(box: Box, harness: Harness<P>, underTest: BinaryUnderTest, vector: Vector, ask: string): Promise<Observation>;

  /** Whether a vector's arguments reach the code under test. */
  takesArguments: boolean;
  /** Whether a vector's state after the call is compared. */
  hasState: boolean;
  expectedEnd(vector: Vector, rules: Rules): { code: number; signal?: number };
}

/** A program with a `main`, tested by what it prints and how it exits. */
const executable: TaskKind = {
  rust: { crateName: DRIVER, crateType: "bin", env: { CARGO_BIN_NAME: DRIVER } },

  c: {
    flags: [],
    makes: "executable",
    idle: () => ["int main(void) { return 0; }"],
  },

  defaultTimeoutSecs: 30,

  async observe(box, harness, underTest, vector) {
    // Folders are made anew for each vector, so it lies in one that is there already.
    const job = vectorJob(box, box.paths.work, harness, underTest, vector);
    const result = await box.run(instrumented(job, underTest.instrument));
    if (result.startError) return failedToStart(result);
    return { ...result, abnormalEnd: describeAbnormalEnd(result, harness.timeoutSecs) };
  },

  takesArguments: true,
  hasState: false,
  // The older rules take a negative `rc` to be the signal that the program must die of.
  expectedEnd: ({ rc }, rules) => ({ code: rc, signal: rules !== "newer" && rc < 0 ? -rc : undefined }),
};

const LARGEST_STATE = 64 << 20;

/** A shared library, which the corpus's runner loads and calls. */
const library: TaskKind<LibraryProgram> = {
  // Not the library's own name: a lint would charge the model for one like `Sieve`.
  rust: { crateName: PACKAGE.name, crateType: "cdylib", env: {} },

  c: {
    flags: ["-shared", "-fPIC"],
    makes: "library",
    idle: (program) =>
      program.runner.symbols.map(
        (symbol, index) => `zero f${index}(void) __asm__("${symbol}"); zero f${index}(void) { RETURN_ZERO; }`,
      ),
  },

  defaultTimeoutSecs: 120,
  buildRunner,

  async observe(box, harness, underTest, vector, ask) {
    const { program, runner, timeoutSecs } = harness;
    if (!runner) throw new Error(`The runner of ${program.name} has not been built.`);
    const root = programFolder(box.paths, program);
    const runnerPath = getRunnerPath(box.paths, program);
    const statePath = `${root}/runner/${STATE_FILE}`;
    const job = vectorJob(box, libraryFolder(box.paths, program), harness, underTest, vector);
    const protocol = program.rules === "newer" ? NEWER : OLDER;
    const { command, stdin, vectorJson, collect } = protocol.prepare(runnerPath, root, vector, ask);
    const files = [
      ...job.files,
      { path: runnerPath, content: runner, executable: true },
      { path: `${root}/test_vectors/${VECTOR_FILE}`, content: vectorJson },
    ];
    const runnerJob: Job = { ...job, files, command, stdin, collect: [statePath, ...collect] };
    const result = await box.run(instrumented(runnerJob, underTest.instrument));
    if (result.startError) return failedToStart(result);

    const written = result.collected.get(statePath);
    const state = written?.length && written.length <= LARGEST_STATE ? written.toString() : undefined;
    const reading = await protocol.read(result, root, box);
    const seen = { ...result, ...reading };
    const called = written !== undefined;
    const early = called
      ? `exited with status ${seen.code} before the function returned`
      : "could not be loaded and called";
    const abnormalEnd = describeAbnormalEnd(seen, timeoutSecs) ?? (state === undefined ? early : reading.abnormalEnd);
    const stderr = called && state === undefined ? withoutFalseHint(seen.stderr, program.runner) : seen.stderr;
    return { ...seen, stderr, abnormalEnd, called, state };
  },

  takesArguments: false,
  hasState: true,
  expectedEnd: ({ rc }, rules) => ({ code: rules === "newer" ? 0 : rc }),
};

const NO_SYMBOL = "Couldn't find symbol/function with given name: ";

/** The newer cando2 takes any `exit(3)` for a missing symbol, and puts these words before what the library printed. */
function withoutFalseHint(stderr: Buffer, { symbols }: Runner): Buffer {
  const at = stderr.indexOf(NO_SYMBOL);
  if (at < 0) return stderr;
  const rest = stderr.subarray(at + NO_SYMBOL.length);
  return symbols.includes(rest.toString().trim()) ? stderr : rest;
}

/** A shared library, which its own C clients load. */
const dropIn: TaskKind<DropInProgram> = {
  ...executable,
  rust: library.rust,

  c: {
    ...library.c,
    idle: (program) =>
      defineSymbols(
        program.library,
        (name, label) => `zero ${name}(void) ${label}; zero ${name}(void) { RETURN_ZERO; }`,
      ),
  },

  buildClients,

  async observe(box, harness, underTest, vector) {
    const job = vectorJob(box, box.paths.work, harness, underTest, vector);
    const note = newExitReceipt(box.paths);
    const noting: Job = { ...job, files: [...job.files, note], collect: [note.path] };
    const result = await box.run(instrumented(noting, underTest.instrument));
    if (result.startError) return failedToStart(result);
    const endedEarly = result.code !== null && !result.stopped && !cameToOwnEnd(result, note);
    const mayEndEarly = underTest.clients ?? underTest.isOriginal ?? vector.endsEarly;
    const early = `the library ended the process before the client came to its own end (status ${result.code})`;
    const abnormalEnd = endedEarly && !mayEndEarly ? early : describeAbnormalEnd(result, harness.timeoutSecs);
    return { ...result, abnormalEnd, endedEarly };
  },
};

const TASK_KINDS: { [T in VectorProgram["type"]]: TaskKind<ProgramsByType[T]> } = {
  executable,
  library,
  "drop-in": dropIn,
};

/** A crate has no binary to run on vectors. What builds, checks and tests one is in `crate-tests/`. */
export const getTaskKind = (type: VectorProgram["type"]): TaskKind => TASK_KINDS[type];
