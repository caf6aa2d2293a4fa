import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import type { TranslationReport } from "../../src/domain/report.ts";
import { benchJson, EXAMPLES, read } from "../support/bench.ts";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { openPage } from "../support/browser.ts";

let demo: Awaited<ReturnType<typeof benchJson>>;
beforeAll(async () => void (demo = await benchJson(["demo"])));

function outcomesOf({ results }: TranslationReport) {
  const outcomes: Record<string, Record<string, unknown>> = {};
  for (const { model, program, status, attempts, failure_kind } of results) {
    (outcomes[model.replace("scripted-", "")] ??= {})[program] = { status, attempts, failure_kind };
  }
  return outcomes;
}

test("the demo's scripted models end as their scripts were written to", async () => {
  const { report } = demo;
  expect(outcomesOf(report)).toEqual(JSON.parse(read(EXAMPLES, "expected.json")));
  const exposed = report.results.filter(({ differential }) => differential?.diverged > 0);
  const names = exposed.map(({ model, program }) => `${model.replace("scripted-", "")} ${program}`);
  expect(names).toEqual(expect.arrayContaining(["novice roman", "novice checksum", "learner checksum"]));
  expect(report.leaderboard[0]).toMatchObject({ model: "scripted-expert", rank: 1, verified_rate: 1 });
  expect(report.leaderboard[0].port_score).toBeGreaterThan(0.9);
  const table = { model: "scripted-lookup-table", rank: 4, pass_rate: 1, verified_rate: 0, port_score: 0 };
  expect(report.leaderboard.at(-1)).toMatchObject(table);
  expect(demo.stderr.split("\nLeaderboard\n").at(-1)).toMatch(/^4 +scripted-lookup-table +0\.00 /m);
  const failures = report.results.filter(({ status, built }) => status === "failed" && built);
  expect(failures.map(({ safety }) => typeof safety.safe_share)).toEqual(Array(4).fill("number"));

  const { page } = await openPage(join(report.run_dir, "leaderboard.html"));
  const suspects = page.getByRole("table", { name: "Passes that are wrong or slow" });
  expect(await suspects.textContent()).toMatch(/last_cardscripted-learnertakes [\d.]+× the C's CPU time/);
  await page.getByRole("button", { name: /^roman, scripted-novice/ }).click();
  const { input, vector } = exposed[names.indexOf("novice roman")].differential.smallest;
  const shown = await page.getByRole("dialog").textContent();
  expect(shown).toContain(`The smallest: ${input}`);
  expect(shown).toContain(vector);
  expect(shown).toMatch(/Verifiedno: it differs from the C on \d+ of 30 new inputs/);
});

test("show names the functions that lower a safe share", async () => {
  const { stdout } = await benchHere(["show", demo.report.run_dir, "checksum", "--model", "scripted-novice"]);
  expect(stdout).toMatch(/Verified: no: it differs[^]*\| Unsafe function [^]*\| main +\| main\.rs:\d+ /);
});

test("nearly every pass of the demo has its instructions counted against the C's", () => {
  const passes = demo.report.results.filter(({ status }) => status === "success");
  const counted = passes.filter(({ metrics }) => metrics.instruction_ratio.value > 0);
  expect(counted.length).toBeGreaterThan(0.9 * passes.length);
  expect(demo.stderr).toMatch(/Mean instruction_ratio: scripted-expert [\d.]+ \(n=\d+\)/);
});

describe("the project that the demo begins with", () => {
  const folder = () => join(demo.cwd, [...demo.stderr.matchAll(/Its files are in (.+)/g)][0][1]);
  const printed = async (...args: string[]) => (await benchHere([args[0], folder(), ...args.slice(1)])).stdout;

  test("ends as scripted, and every form of the report gives its conditions", async () => {
    const { report } = await benchJsonHere(["report", folder()]);
    expect(outcomesOf(report)).toEqual(JSON.parse(read(EXAMPLES, "projects/expected.json")));
    const { provenance } = report.leaderboard[0];
    expect(provenance).toMatchObject({ project: true, crates: ["adler2@2"], safe_only: false });
    expect(provenance.crate_versions).toEqual([expect.stringMatching(/^adler2 2\.\d+\.\d+$/)]);
    expect(demo.stderr).toContain(provenance.crate_versions[0]);
    for (const format of ["markdown", "csv", "junit"]) {
      expect(await printed("report", "--format", format)).toContain(provenance.crate_versions[0]);
    }
  });

  test("is prompted with the back end that its preset picks, and shown file by file", async () => {
    const story = await printed("show", "line_sums", "--model", "scripted-learner");
    expect(story).toMatch(/hash\/adler32\.c:[^]*hash\/hash\.h:/);
    expect(story).not.toContain("fnv1a.c:");
    expect(story).toMatch(/and nothing else: `adler2 2\.\d+\.\d+`/);
    expect(story).toMatch(/Your project so far:\n\nsrc\/main\.rs:[^]*src\/seen\.rs:[^]*failed 1 of 4 tests/);
    expect(story.match(/^#### .*/gm)).toEqual(["#### src/seen.rs"]);
  });

  test("has an agent that builds the C, meets a compiler error and repairs it", async () => {
    const story = await printed("show", "line_sums", "--model", "scripted-agent");
    expect(story).toMatch(/00620062 as line 1[^]*error\[E0596\][^]*They agree\.\s+\[exit status: 0\]/);
  });

  test("has its files and their changes on the page", async () => {
    const { page } = await openPage(join(folder(), "leaderboard.html"));
    await page.evaluate(() => (location.hash = "#trial-1"));
    const names = (pane: string) => page.getByRole("group", { name: pane }).getByRole("heading").allTextContents();
    await page.getByRole("dialog").waitFor();
    expect(await names("Source")).not.toContain("hash/fnv1a.c");
    expect(await names("Translation")).toEqual(["src/main.rs", "src/hash.rs", "src/seen.rs"]);
    await page.getByRole("button", { name: "Changes from attempt 1" }).click();
    await expect.poll(() => names("Translation")).toEqual(["src/seen.rs"]);
  });
});
