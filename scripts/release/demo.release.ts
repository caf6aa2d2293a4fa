/** What `npm start` shows, and all that `bench demo --all` does. */
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { bench, benchJson, EXAMPLES, read } from "../../tests/support/bench.ts";
import { benchHere, benchJsonHere } from "../../tests/support/bench-here.ts";
import { openPage } from "../../tests/support/browser.ts";
import { outcomesOf } from "../../tests/support/demo.ts";

let demo: Awaited<ReturnType<typeof benchJson>>;
beforeAll(async () => void (demo = await benchJson(["demo", "--all"])));

test("the short demo puts the four in order on one screen, with the input of a wrong pass", async () => {
  const { status, stdout, stderr } = await bench(["demo"]);
  expect([status, stdout]).toEqual([0, ""]);
  expect(stderr.slice(stderr.indexOf("Started ")).split("\n").length).toBeLessThanOrEqual(24);
  expect(stderr).not.toMatch(/^\[\d+\/\d+\]/m);
  const ranks = [...stderr.matchAll(/^(\d) +scripted-(\S+)/gm)].map(([, rank, model]) => `${rank} ${model}`);
  expect(ranks).toEqual(["1 expert", "2 learner", "3 novice", "4 lookup-table"]);
  expect(stderr).toMatch(/differs from the\s+C[^]*^ +input .*\n +expected .*\n +actual /m);
});

test("the whole demo begins with a project, as a run of its own", async () => {
  const [[, folder]] = demo.stderr.matchAll(/Its files are in (.+)/g);
  const { report } = await benchJsonHere(["report", join(demo.cwd, folder)]);
  expect(outcomesOf(report)).toEqual(JSON.parse(read(EXAMPLES, "projects/expected.json")));
});

test("it goes on to a drop-in library, where the port that is wrong on new inputs is last", async () => {
  const [, [, folder]] = demo.stderr.matchAll(/Its files are in (.+)/g);
  const { report } = await benchJsonHere(["report", join(demo.cwd, folder)]);
  expect(outcomesOf(report)).toEqual(JSON.parse(read(EXAMPLES, "tally/expected.json")));
  expect(report.leaderboard).toMatchObject([
    { model: "scripted-agent", port_score: 1 },
    { model: "scripted-learner", port_score: 1 },
    { model: "scripted-novice", rank: 3, pass_rate: 1, verified_rate: 0 },
  ]);
  const story = async (model: string) =>
    (await benchHere(["show", report.run_dir, "tally", "--model", model, "--all"])).stdout;
  expect(await story("scripted-learner")).toMatch(
    /Build: symbols are missing[^]*export these symbols:\n- tally_version/,
  );
  expect(await story("scripted-agent")).toMatch(/They export the same\.\s+\[exit status: 0\]/);
});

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
  expect(demo.stderr).toMatch(/^4 +scripted-lookup-table +100% +100% +0% +0\.00 /m);
  const failures = report.results.filter(({ status, built }) => status === "failed" && built);
  expect(failures.map(({ safety }) => typeof safety.safe_share)).toEqual(Array(4).fill("number"));

  const { page } = await openPage(join(report.run_dir, "leaderboard.html"), { view: "open=quality" });
  expect(await page.locator(".answer").textContent()).toMatch(/^scripted-expert leads/);
  expect(await page.locator(".finding").first().textContent()).toMatch(/differs from the C.*Input.*Expected.*Actual/s);
  const slow = page.getByRole("table", { name: "Passes that are slow" });
  expect(await slow.textContent()).toMatch(/scripted-learner on last_cardtakes [\d.]+× the C's CPU time/);
  await page.getByRole("button", { name: /^roman, scripted-novice/ }).click();
  const { input, vector } = exposed[names.indexOf("novice roman")].differential.smallest;
  const shown = await page.getByRole("dialog").textContent();
  expect(shown).toContain(`Input${input}`);
  expect(shown).toContain(vector);
  expect(shown).toMatch(
    /Passed, but not verifiedIt passes its vectors, but differs from the C on \d+ of 30 new inputs/,
  );
});

test("show names the functions that lower a safe share", async () => {
  const { stdout } = await benchHere(["show", demo.report.run_dir, "checksum", "--model", "scripted-novice"]);
  expect(stdout).toMatch(
    /NOT VERIFIED\n\nIt passes its vectors, but differs[^]*- Unsafe function: main \(main\.rs:\d+, /,
  );
});

test("nearly every pass of the demo has its instructions counted against the C's", () => {
  const passes = demo.report.results.filter(({ status }) => status === "success");
  const counted = passes.filter(({ metrics }) => metrics.instruction_ratio.value > 0);
  expect(counted.length).toBeGreaterThan(0.9 * passes.length);
  expect(read(demo.report.run_dir, "report.md")).toMatch(
    /instruction_ratio \|\n.*\n\| scripted-expert .* [\d.]+ \(n=\d+\) +\|\n/,
  );
});
