/** Slow grading must hold up neither the worker's own thread nor another trial. Only the order of events is asserted. */
import { execFileSync } from "node:child_process";
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import type { Program } from "../../src/domain/program.ts";
import { Caps } from "../../src/domain/settings.ts";
import type { Vector } from "../../src/domain/vector.ts";
import { compile } from "../../src/grading/build/rustc.ts";
import { answerer } from "../../src/grading/differential/answers.ts";
import { fits } from "../../src/grading/regex/pattern.ts";
import { inThread } from "../../src/grading/threads/threads.ts";
import { judgeAll, judgeWithCauses } from "../../src/grading/vectors/judge.ts";
import { type Box, CONFINED_PATHS, type Job, type JobResult } from "../../src/sandbox/sandbox.ts";

const caps = Caps.parse({});
const plain = (pattern: string) => ({ pattern, isRegex: false });
const regex = (pattern: string) => ({ pattern, isRegex: true });
const SILENT: Vector = {
  name: "v",
  argv: [],
  stdin: "",
  env: {},
  stdout: plain(""),
  stderr: plain(""),
  rc: 0,
  hasUb: false,
};
const PROGRAM: Program = { name: "p", type: "executable", rules: "older", sourceType: "c", source: [], vectors: [] };
const LIBRARY: Program = {
  ...PROGRAM,
  type: "library",
  runner: { files: [], main: "main.rs", binary: "runner", edition: "2021", library: "p", symbols: ["f"] },
};
const ENDED: JobResult = {
  ...{ code: 0, signal: null, stopped: null, startError: null, setupFailed: false, peakAtMemoryKill: null },
  ...{
    cpuMicros: 0,
    stdout: Buffer.alloc(0),
    stderr: Buffer.alloc(0),
    collected: new Map(),
    before: null,
    after: null,
  },
};

/** It answers at once, so whatever takes time is the grader's own work. */
const boxThat = (answer: (job: Job) => Partial<JobResult>): Box => ({
  runAgent: () => Promise.reject(new Error("No agent runs here.")),
  paths: CONFINED_PATHS,
  caps,
  run: async (job) => ({ ...ENDED, ...answer(job) }),
  close: async () => undefined,
});

function judged(vectors: Partial<Vector>[], answer: (job: Job) => Partial<JobResult>, runner?: Buffer) {
  const all = vectors.map((vector) => ({ ...SILENT, ...vector }));
  const harness = { program: runner ? LIBRARY : PROGRAM, runner, timeoutSecs: 1 };
  return judgeAll(boxThat(answer), harness, { binary: Buffer.alloc(0) }, all);
}
const printing = (text: string) => () => ({ stdout: Buffer.from(text) });

/** Work that stays on this thread ends before the event loop turns again. */
async function offThisThread<T>(work: Promise<T>): Promise<T> {
  expect(await Promise.race([work.then(() => "the work"), nextTurn("a heartbeat")])).toBe("a heartbeat");
  return work;
}

test("a trial that comes after five slow regexes is judged before they are", async () => {
  const slow = judged(Array(5).fill({ stdout: regex("(?=a)(a+)+") }), printing(`${"a".repeat(60)}!`));
  await nextTurn();
  const quick = judged([{ stdout: regex("a+") }], printing("aaa"));
  expect(await Promise.race([slow, quick])).toEqual([{ vector: "v", outcome: "passed" }]);
  const timedOut = { outcome: "failed", mismatches: [{ expected: expect.stringContaining("took over 2 s") }] };
  expect(await slow).toMatchObject(Array(5).fill(timedOut));
}, 120_000);

test("a regex on a long output is matched on another thread", async () => {
  const verdicts = judged([{ stdout: regex("(\\w+ \\d+\\n)*") }], printing("é 12\n".repeat(200_000)));
  expect(await offThisThread(verdicts)).toMatchObject([{ outcome: "passed" }]);
});

test("so is a flood on standard error scrubbed", async () => {
  const verdicts = judged([{}], () => ({ stderr: Buffer.from("/work/crate/é\n".repeat(50_000)) }));
  const mismatches = [{ what: "stderr", actual: expect.stringMatching(/^é\né\n/) }];
  expect(await offThisThread(verdicts)).toMatchObject([{ mismatches }]);
});

test.each([
  ["right", "7}", { outcome: "passed" }],
  ["wrong", "8}", { mismatches: [{ what: "state.sum", expected: "7", actual: "8" }] }],
  ["cut short", "7", { mismatches: [{ actual: "tampered with the runner's report" }] }],
])("so is a large state read that is %s", async (_, end, verdict) => {
  const state = Buffer.from(`{"table":[${"1,".repeat(50_000)}1],"sum":${end}`);
  const answer = ({ collect = [] }: Job) => ({
    stdout: Buffer.from("vector.json: true\n"),
    collected: new Map(collect.map((path) => [path, state])),
  });
  const verdicts = judged([{ stateOut: '{"sum":7}' }], answer, Buffer.alloc(0));
  expect(await offThisThread(verdicts)).toMatchObject([verdict]);
});

test("so is a flood from the compiler", async () => {
  const error = { level: "error", message: "no", code: { code: "E0308" }, spans: [], rendered: "error: no" };
  const box = boxThat(() => ({ code: 1, stderr: Buffer.from(`${JSON.stringify(error)}\n`.repeat(1020)) }));
  const compiled = await offThisThread(compile(box, { files: [], cwd: "/work", args: [], env: {} }));
  expect(compiled).toEqual({ ok: false, codes: ["E0308"], errors: expect.stringContaining("1000 more errors") });
});

test("so are regexes tried on the C's answer to a new input", async () => {
  const own = { ...SILENT, stdout: regex("took \\d+") };
  const answer = answerer([own], { rules: "older" })(own, { ...ENDED, stdout: Buffer.from("took 12") });
  expect(await offThisThread(answer)).toEqual({ ...own, changes: [] });
});

test.each<[string, Partial<Vector>, Partial<JobResult>, string | undefined]>([
  ["a time-out", {}, { code: null, signal: 9, stopped: "timeout" }, "time"],
  ["a kill", {}, { code: null, signal: 9 }, "memory"],
  ["a flood", {}, { code: null, signal: 9, stopped: "output" }, undefined],
  ["a kill that was expected", { rc: -9, stdout: plain("a") }, { code: null, signal: 9 }, undefined],
  ["output that speaks of a time-out", {}, { stdout: Buffer.from("did not finish within 1 s") }, undefined],
])("what a failed vector ran out of comes from the box, not from words: %s", async (_, vector, end, exhausted) => {
  const harness = { program: PROGRAM, timeoutSecs: 1 };
  const box = boxThat(() => end);
  const [judgement] = await judgeWithCauses(box, harness, { binary: Buffer.alloc(0) }, [{ ...SILENT, ...vector }]);
  expect([judgement.verdict.outcome, judgement.exhausted]).toEqual(["failed", exhausted]);
});

test("small plain output needs no thread", async () => {
  const verdicts = judged([{ stdout: plain("a") }, { stdout: plain("b") }], printing("a"));
  expect(await Promise.race([verdicts, nextTurn()])).toMatchObject([{ outcome: "passed" }, { outcome: "failed" }]);
});

test("a task that ends its thread is our failure, not a verdict, and the next task runs", async () => {
  const owner = {};
  await expect(inThread(owner, fits, undefined as never, "a", "older")).rejects.toThrow("properties of undefined");
  expect(await inThread(owner, fits, regex("a"), "a", "older")).toBe(true);
});

test("in the built package, a thread keeps the process alive while it works and no longer", () => {
  const built = (name: string) => JSON.stringify(new URL(`../../dist/grading/${name}.js`, import.meta.url));
  const script = `
    import { fits } from ${built("regex/pattern")};
    import { inThread } from ${built("threads/threads")};
    for (const text of ["aa", "b"]) console.log(await inThread({}, fits, { pattern: "a+", isRegex: true }, text, "older"));
    // Only a process that something else keeps alive gets here.
    setTimeout(() => console.log("kept alive"), 20_000).unref();`;
  const printed = execFileSync(process.execPath, ["--input-type=module", "--eval", script], { env: {} });
  expect(printed.toString()).toBe("true\nfalse\n");
});
