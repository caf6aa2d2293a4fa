/** A program with no new inputs lets every pass count as verified, so the machine must never be the reason. */
import { expect, test } from "vitest";
import type { ProgramWithC } from "../../src/domain/program.ts";
import { Caps } from "../../src/domain/settings.ts";
import type { Vector } from "../../src/domain/vector.ts";
import type { AttemptToGrade } from "../../src/grading/attempt.ts";
import { singleFileOfC } from "../../src/grading/build/idle-program.ts";
import { loadNewInputs } from "../../src/grading/differential/differential.ts";
import { Grader } from "../../src/grading/grader.ts";
import { BoxPool } from "../../src/sandbox/pool.ts";
import { CONFINED_PATHS, type Job, type JobResult, type Sandbox } from "../../src/sandbox/sandbox.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import { scratch } from "../support/folders.ts";

const caps = Caps.parse({});
const silence = { pattern: "", isRegex: false };
const OWN: Vector = {
  name: "1.json",
  argv: ["a"],
  stdin: "1",
  env: {},
  stdout: silence,
  stderr: silence,
  rc: 0,
  hasUb: false,
};
const PROGRAM: ProgramWithC = {
  ...{ name: "p", type: "executable", rules: "bundled", sourceType: "c", source: [], vectors: [OWN] },
  c: singleFileOfC("int main(void) { return 1; }"),
};

type Build = Partial<JobResult> | ((job: Job) => Partial<JobResult>);

/** Every build of C ends as `build` says. */
function newInputsIn(box: { isUnconfined?: true }, build: Build, stored?: Vector[]) {
  const empty = Buffer.alloc(0);
  const ended = { code: 0, signal: null, stopped: null, peakAtMemoryKill: null, stdout: empty, stderr: empty };
  const run = async (job: Job) => {
    if (job.command.program === "cat") return { ...ended, stdout: Buffer.from("clock time\n") };
    return { ...ended, ...(typeof build === "function" ? build(job) : build) };
  };
  const open = async () => ({ ...box, paths: CONFINED_PATHS, run, close: async () => undefined });
  const pool = new BoxPool({ id: "scripted", open } as unknown as Sandbox, 1);
  return loadNewInputs({
    grader: new Grader(pool, new FolderStore(scratch()), () => undefined, new AbortController().signal),
    records: { newInputs: async () => stored && { vectors: stored }, putNewInputs: async (_, inputs) => inputs },
    settings: { caps, differential: 10 },
    program: PROGRAM,
    vectors: [OWN],
    test: { verdicts: [] },
    withBox: (work) => pool.withBox({ caps }, work),
  } as unknown as AttemptToGrade);
}

test("a compiler that is too old for the checks is a failure of measuring", async () => {
  const stderr = Buffer.from("cc: error: unrecognized command-line option '-ftrivial-auto-var-init=zero'");
  await expect(newInputsIn({}, { code: 1, stderr })).rejects.toThrow(/gcc 12 or later.*unrecognized command-line/);
});

test.each<Partial<JobResult>>([
  { code: null, signal: 9, stopped: "timeout" },
  { code: 2, peakAtMemoryKill: 1 << 30 },
])("so is a build with checks that runs out of time or memory: %j", async (end) => {
  await expect(newInputsIn({}, end)).rejects.toThrow(/^test_case\/ does not build/);
});

test("no weaker build takes the place of a sanitized one that ran out of time", async () => {
  const build = ({ command, cwd }: Job): Partial<JobResult> => {
    if (command.args.includes("-fsanitize-undefined-trap-on-error"))
      throw new Error("It went on without the sanitizer.");
    if (command.args.includes("-fsanitize=address")) return { code: null, signal: 9, stopped: "timeout" };
    return { collected: new Map([[`${cwd}/.outputs/binary`, Buffer.from("a binary")]]) };
  };
  await expect(newInputsIn({}, build)).rejects.toThrow(/^test_case\/ does not build/);
});

const HARMLESS = ["2", "3", "4"].map((stdin) => ({ ...OWN, stdin }));
const VARIED = [{ argv: ["/etc"] }, { argv: ["--all"] }, { env: { DIR: "x" } }].map((part) => ({ ...OWN, ...part }));

test("stored inputs whose arguments or variables are varied run only in a confined box", async () => {
  const stored = [...HARMLESS, ...VARIED];
  expect((await newInputsIn({}, {}, stored))?.inputs.vectors).toEqual(stored);
  expect((await newInputsIn({ isUnconfined: true }, {}, stored))?.inputs.vectors).toEqual(HARMLESS);
});

test("an unconfined box that cannot run most of them verifies nothing", async () => {
  await expect(newInputsIn({ isUnconfined: true }, {}, [HARMLESS[0], ...VARIED])).rejects.toThrow("Install bubblewrap");
});
