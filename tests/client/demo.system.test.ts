import { join } from "node:path";
import { expect, test } from "vitest";
import { benchJson, EXAMPLES, read } from "../support/bench.ts";
import { openPage } from "../support/browser.ts";

test("the demo's scripted models end as their scripts were written to", async () => {
  const { report } = await benchJson(["demo"]);
  const outcomes: Record<string, Record<string, unknown>> = {};
  for (const { model, program, status, attempts, failure_kind } of report.results) {
    (outcomes[model.replace("scripted-", "")] ??= {})[program] = { status, attempts, failure_kind };
  }
  expect(outcomes).toEqual(JSON.parse(read(EXAMPLES, "expected.json")));
  const exposed = report.results.filter(({ differential }) => differential?.diverged > 0);
  const names = exposed.map(({ model, program }) => `${model.replace("scripted-", "")} ${program}`);
  expect(names).toEqual(expect.arrayContaining(["novice roman", "novice checksum", "learner checksum"]));
  expect(report.leaderboard[0]).toMatchObject({ model: "scripted-expert", no_divergence_rate: 1 });

  const { page } = await openPage(join(report.run_dir, "leaderboard.html"));
  const suspects = page.getByRole("table", { name: "Passes that are wrong or slow" });
  expect(await suspects.textContent()).toMatch(/last_cardscripted-learnertakes [\d.]+× the C's CPU time/);
  await suspects.getByRole("link", { name: "roman" }).click();
  const { input, vector } = exposed[names.indexOf("novice roman")].differential.smallest;
  const shown = await page.getByRole("dialog").textContent();
  expect(shown).toContain(`The smallest: ${input}`);
  expect(shown).toContain(vector);
});
