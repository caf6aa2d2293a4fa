/** What `--retry-failed` plans, says and writes, with no trial run. */
import { expect, test } from "vitest";
import { resolveOptions } from "../../src/config/resolve-options.ts";
import { attemptLimit } from "../../src/domain/manifest.ts";
import { deriveResult } from "../../src/domain/outcome.ts";
import type { TranslationResult } from "../../src/domain/result.ts";
import { readReport } from "../../src/report/report.ts";
import { listCaveats } from "../../src/report/words/caveats.ts";
import { createRun } from "../../src/runs/create.ts";
import { describeNewRound, openNewRound, planNewRound, refuseChangedSettings } from "../../src/runs/new-round.ts";
import { draftRun } from "../../src/runs/draft.ts";
import { draftRegrade } from "../../src/runs/regrade.ts";
import { modelsWithWorkLeft, type Run } from "../../src/runs/run.ts";
import { readTrials } from "../../src/store/results.ts";
import { scratch, writeTree } from "../support/folders.ts";

const quiet = () => undefined;
const program = (name: string) => ({
  [`set/${name}/test_case/main.c`]: "int main(void) { return 0; }",
  [`set/${name}/test_vectors/1.json`]: "{}",
});
const PASSED_LATE = { status: "success", attempts: 4 } as const;
const FAILED = { status: "failed", failure_kind: "tests", attempts: 5 } as const;

/** One model, and a program for each outcome. */
async function runWith(outcomes: Record<string, Partial<TranslationResult>>) {
  const corpus = writeTree(scratch(), Object.assign({}, ...Object.keys(outcomes).map(program)));
  const options = await resolveOptions({ out: scratch() }, "library");
  const run = await createRun(
    await draftRun([corpus], [{ kind: "model", name: "m", provider: "openai", id: "m" }], options, quiet),
    options,
  );
  for (const [place, { name }] of run.manifest.programs.entries()) {
    const key = { model: 0, program: place, sample: 1 };
    const blank = deriveResult(run.manifest, key, { round: 1, attempts: [], progress: "unfinished" });
    await run.records.putResult(key, { ...blank, ...outcomes[name] });
  }
  return { run, corpus };
}

async function retry(before: Run, flags: object, paths: string[] = []) {
  const round = await planNewRound(before, paths, await resolveOptions({ ...flags }, "library"), quiet);
  const run = await openNewRound(round);
  expect(await run.records.manifest()).toEqual(run.manifest);
  return { run, said: describeNewRound(round).join("\n"), report: (await readReport([run])).report };
}

test("it says what it will buy, and each round keeps its own attempt limit", async () => {
  const { run, said, report } = await retry((await runWith({ a: PASSED_LATE, b: FAILED, c: {} })).run, {
    maxRetries: 1,
  });
  expect(said).toMatch(/Round 2 gives 1 failed trial up to 1 more attempt each.* at most 1 model call, and changes/);
  expect(said).toContain("Unfinished trials that go on, with all 2 rounds if need be: 1.");
  expect(report.leaderboard[0].provenance).toMatchObject({ max_attempts: 5, rounds: 2, attempt_limits: [5, 1] });
  expect(report.results.map(({ status, round }) => `${status} ${round}`)).toEqual([
    "success 1",
    "pending 2",
    "pending 1",
  ]);
  expect([1, 2].map((round) => attemptLimit(run.manifest, round))).toEqual([5, 1]);

  const regrade = await draftRegrade(run, await resolveOptions({}, "library"));
  expect(attemptLimit({ ...run.manifest, ...regrade }, 1)).toBe(6);
});

test("a kill while the round is being opened leaves no failure without it", async () => {
  const { run: before } = await runWith({ a: FAILED });
  const key = { model: 0, program: 0, sample: 1 };
  const failure = await before.records.result(key);
  const { run } = await retry(before, {});
  await run.records.putResult(key, failure);
  expect(await modelsWithWorkLeft(run)).toHaveLength(1);
  expect(await readTrials(run.records, run.manifest)).toMatchObject([{ result: { status: "pending", round: 2 } }]);
});

test("with nothing to retry, the settings stay those that the results had", async () => {
  const { said, report } = await retry((await runWith({ a: PASSED_LATE })).run, { maxRetries: 1, testTimeout: 1 });
  expect(said).toContain("The attempt limit stays at 5");
  expect(report.leaderboard[0].provenance).toMatchObject({ max_attempts: 5, rounds: 1, test_timeout_secs: null });
});

test("a longer timeout checks a skipped program again, and earlier verdicts keep the timeout that they had", async () => {
  const before = (await runWith({ quick: PASSED_LATE, slow: { status: "skipped", skip_reason: "too slow" } })).run;
  const { hash } = before.manifest.programs[1];
  await before.records.putCheck(hash, {
    broken: "too slow",
    counted: [],
    undefinedBehaviour: [],
    leftOut: [],
    trivial: false,
  });
  const { run, said, report } = await retry(before, { testTimeout: 1800 });
  expect(said).toContain("Skipped programs that are checked again: 1.");
  expect(await run.records.check(hash)).toBeUndefined();
  expect(report.results).toMatchObject([
    { status: "success", limits: { test_timeout_secs: null } },
    { status: "pending" },
  ]);
  expect(report.leaderboard[0].provenance).toMatchObject({
    test_timeout_secs: 1800,
    earlier_limits: [{ test_timeout_secs: null }],
  });
  expect(listCaveats(report).join()).toMatch(/Not all verdicts were given under the same test timeout\..*regrade/);
});

test("it names a program that has changed and keeps the run's copy, and adds a new one", async () => {
  const { run: before, corpus } = await runWith({ edited: FAILED, same: FAILED });
  writeTree(corpus, { "set/edited/test_vectors/2.json": "{}", ...program("new") });
  const { run, said } = await retry(before, {}, [corpus]);
  expect(said).toMatch(/have changed .*: set\/edited\. They are graded on the run's own copies/);
  expect(run.manifest.programs).toEqual([...before.manifest.programs, expect.objectContaining({ name: "new" })]);
});

test.each([
  [{ model: "other" }, "models (m)"],
  [{ maxTokens: 9 }, "--max-tokens"],
  [{ skipTests: true }, "--skip-tests"],
  [{ samples: 2 }, "--samples"],
])("%j is refused, and a temperature that the model does not take is not", async (flags, what) => {
  const { run } = await runWith({ a: FAILED });
  const check = async (given: object) => refuseChangedSettings(run, await resolveOptions({ ...given }, "library"));
  await expect(check(flags)).rejects.toThrow(`cannot change a run's ${what}.`);
  await expect(check({ temperature: 1, maxRetries: 9, samples: 1 })).resolves.toBeUndefined();
});

test.each([
  [{ status: "error", error: "503" }, 1],
  [{ status: "pending" }, 1],
  [{ status: "skipped" }, 0],
  [FAILED, 0],
] as const)("beside a success, a trial that is %j leaves work for %i models", async (outcome, count) => {
  const { run } = await runWith({ a: PASSED_LATE, b: outcome });
  expect(await modelsWithWorkLeft(run)).toHaveLength(count);
  await run.records.store.remove(`records/results/${[...(await run.records.concluded())][0]}.json`);
  expect(await modelsWithWorkLeft(run)).toEqual(run.manifest.models);
});

test("--retry-failed and --resume are one flag", async () => {
  expect(await resolveOptions({ resume: "r" }, "library")).toMatchObject({ retryFailed: "r" });
  await expect(resolveOptions({ resume: "r", retryFailed: "other" }, "library")).rejects.toThrow(/another name/);
});

test("a regrade keeps where its run was imported from", async () => {
  const { run } = await runWith({ a: PASSED_LATE });
  const imported = { ...run, manifest: { ...run.manifest, importedFrom: "old_20260305_120000" } };
  const options = await resolveOptions({ out: scratch() }, "library");
  const { report } = await readReport([await createRun(await draftRegrade(imported, options), options)]);
  expect(report.leaderboard[0].provenance.imported_from).toBe("old_20260305_120000");
  expect(listCaveats(report).join()).toContain("taken over from llm_translation");
});
