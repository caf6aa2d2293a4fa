import { join } from "node:path";
import { expect, test } from "vitest";
import { chooseHeldOutVectors } from "../../src/domain/outcome.ts";
import { read } from "../support/bench.ts";
import { benchJsonHere } from "../support/bench-here.ts";
import { openPage } from "../support/browser.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { DOUBLER, doubler, prints, reply, under } from "../support/programs.ts";
import { startProviderServer } from "../support/providers/provider-server.ts";

const INPUTS = [100_003, 200_017, 300_023, 400_031, 500_041, 600_043];
const nameOf = (input: number) => `${INPUTS.indexOf(input) + 1}.json`;

test("the split is seeded, grows with the fraction, and leaves a vector visible", () => {
  const names = INPUTS.map(nameOf);
  expect([0, 0.01, 0.5, 1].map((fraction) => chooseHeldOutVectors("p", names, fraction).length)).toEqual([0, 1, 3, 5]);
  expect(chooseHeldOutVectors("p", names.toReversed(), 1).slice(0, 3)).toEqual(chooseHeldOutVectors("p", names, 0.5));
  expect(chooseHeldOutVectors("p", ["only"], 1)).toEqual([]);
});

test("no held-out input or answer is in any request, and a lookup table fails on them without a retry", async () => {
  const server = await startProviderServer(({ model, user }) => {
    const shown = [...user.matchAll(/arguments: \["(\d+)"\]\s+stdout expected: "(\d+)/g)];
    const table = `match n { ${shown.map(([, input, answer]) => `${input} => ${answer},`).join(" ")} _ => 0 }`;
    return {
      text: reply(model === "honest" && shown.length > 0 ? DOUBLER.right : DOUBLER.right.replace("2 * n", table)),
    };
  });
  const vectors = INPUTS.map((n) => [
    `test_vectors/${nameOf(n)}`,
    JSON.stringify({ argv: [n], ...prints(`${2 * n}\n`) }),
  ]);
  const launch = {
    cwd: writeTree(scratch(), under("c/p", { ...doubler(), ...Object.fromEntries(vectors) })),
    env: server.env,
  };
  const { report } = await benchJsonHere(["c", "--models", "honest,memoriser", "--holdout", "0.5"], launch);
  await benchJsonHere(["--resume", report.run_dir], launch).finally(() => server.close());

  const requests = JSON.stringify(server.calls.map(({ body }) => body));
  const seen = INPUTS.filter((n) => [`${n}`, `${2 * n}`, nameOf(n)].some((text) => requests.includes(text)));
  const hidden = chooseHeldOutVectors("p", INPUTS.map(nameOf), 0.5);
  expect(seen).toEqual(INPUTS.filter((n) => !hidden.includes(nameOf(n))));
  expect(server.calls).toHaveLength(4);
  expect(report.results).toMatchObject([
    {
      status: "success",
      attempts: 2,
      holdout: { total: 3, passed: 3 },
      ladder: { builds: 100, behaves: 100, idiomatic: 100 },
    },
    {
      failure_kind: "holdout",
      attempts: 2,
      test_vectors: { total: 6, passed: 3 },
      ladder: { builds: 100, behaves: 50, fast: null },
    },
  ]);
  expect(report.leaderboard[1]).toMatchObject({ pass_rate: 0, visible_pass_rate: 1, provenance: { holdout: 0.5 } });
  expect(read(report.run_dir, "report.md")).toContain("| Visible");

  const { page } = await openPage(join(report.run_dir, "leaderboard.html"), { view: "open=rates" });
  expect(await page.locator("#rates thead").first().textContent()).toContain("Visible");
  await page.getByRole("button", { name: "p, openai/memoriser" }).click();
  expect(await page.getByRole("dialog").textContent()).toMatch(/but only 0 of 3 held out[^]*Held out0\/3/);
});
