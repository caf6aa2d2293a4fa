/** The demo's project. The tutorial's test runs the demo on a single file, and `npm run test:release` on all. */
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { EXAMPLES, read } from "../support/bench.ts";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { openPage } from "../support/browser.ts";
import { outcomesOf } from "../support/demo.ts";

let demo: Awaited<ReturnType<typeof benchJsonHere>>;
beforeAll(async () => void (demo = await benchJsonHere(["demo", "--match", "line_sums", "--differential", "0"])));

const folder = () => demo.report.run_dir;
const printed = async (...args: string[]) => (await benchHere([args[0], folder(), ...args.slice(1)])).stdout;

test("it ends as scripted, and every form of the report gives its conditions", async () => {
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

test("it is prompted with the back end that its preset picks, and shown file by file", async () => {
  const story = await printed("show", "line_sums", "--model", "scripted-learner", "--prompts", "--code");
  expect(story).toMatch(/hash\/adler32\.c:[^]*hash\/hash\.h:/);
  expect(story).not.toContain("fnv1a.c:");
  expect(story).toMatch(/and nothing else: `adler2 2\.\d+\.\d+`/);
  expect(story).toMatch(/Your project so far:\n\nsrc\/main\.rs:[^]*src\/seen\.rs:[^]*failed 1 of 4 tests/);
  const files = story.split("## The last code").map((part) => part.match(/(?<=^#### ).*/gm));
  expect(files).toEqual([["src/seen.rs"], ["src/main.rs", "src/hash.rs", "src/seen.rs"]]);
});

test("it has an agent that builds the C, meets a compiler error and repairs it", async () => {
  const story = await printed("show", "line_sums", "--model", "scripted-agent", "--steps");
  expect(story).toMatch(/00620062 as line 1[^]*error\[E0596\][^]*They agree\.\s+\[exit status: 0\]/);
});

test("it has its files and their changes on the page", async () => {
  const { page } = await openPage(join(folder(), "leaderboard.html"));
  await page.getByRole("button", { name: "line_sums, scripted-learner" }).click();
  const names = (pane: string) => page.getByRole("group", { name: pane }).getByRole("heading").allTextContents();
  await page.getByRole("dialog").waitFor();
  expect(await names("Source")).not.toContain("hash/fnv1a.c");
  expect(await names("Translation")).toEqual(["src/main.rs", "src/hash.rs", "src/seen.rs"]);
  await page.getByRole("button", { name: "Changes from attempt 1" }).click();
  await expect.poll(() => names("Translation")).toEqual(["src/seen.rs"]);
});
