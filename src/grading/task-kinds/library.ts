/** A shared library, which the corpus's runner loads and calls. */
import { PACKAGE } from "../../domain/crate.ts";
import type { LibraryProgram, Runner } from "../../domain/program.ts";
import type { Job } from "../../sandbox/sandbox.ts";
import { buildRunner, getRunnerPath, libraryFolder, programFolder, STATE_FILE } from "../build/runner.ts";
import { describeAbnormalEnd, instrumented } from "../tool.ts";
import { NEWER, OLDER, VECTOR_FILE } from "../vectors/cando-protocols.ts";
import { failedToStart, vectorJob } from "../vectors/harness.ts";
import type { TaskKind } from "./task-kind.ts";

const LARGEST_STATE = 64 << 20;

export const library: TaskKind<LibraryProgram> = {
  // Not the library's own name: a lint would charge the model for one like `Sieve`.
  rust: { crateName: PACKAGE.name, crateType: "cdylib", env: {} },

  c: {
    flags: ["-shared", "-fPIC"],
    mayBeBinary: (fileName) => fileName.endsWith(".so"),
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
    const job = vectorJob(box.paths, libraryFolder(box.paths, program), harness, underTest, vector);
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
