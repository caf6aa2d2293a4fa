import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { bench, read } from "../support/bench.ts";
import { benchHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { startProviderServer } from "../support/providers/provider-server.ts";
import { contest, CONTEST_FLAGS, replyTo, verdictsOf } from "../support/scripted-contest.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

test("a step that kills bench each time is given up after five deaths, and takes no other trial with it", async () => {
  // The bystander's call is in hand at each of the first three deaths, and would not end before them.
  const cwd = writeTree(scratch(), {
    ...contest(["bystander", "killer"]),
    "bench.toml": '[commands.mine]\ncommand = ["sh", "mine.sh"]',
    deaths: "",
    waits: "",
    "mine.sh": `here=$(dirname "$0")
      if grep -q 'program killer'; then
        while [ $(wc -l < "$here/deaths") -lt 3 ] && [ $(wc -l < "$here/waits") -le $(wc -l < "$here/deaths") ]; do sleep 0.1; done
        [ -e "$here/mended" ] || { echo >> "$here/deaths"; kill -9 $PPID; }
      elif [ $(wc -l < "$here/deaths") -lt 3 ]; then
        echo >> "$here/waits"
        while kill -0 $PPID; do sleep 0.1; done
      fi
      echo 'No code.'`,
  });
  const args = ["corpus", "--models", "command/mine", "--skip-tests", "--max-retries", "1", "--format", "json"];
  for (let deaths = 1; deaths <= 5; deaths++) expect((await bench(args, { cwd })).status).toBeNull();
  const { status, stdout, stderr } = await benchHere(args, { cwd });
  expect(status, stderr).toBe(1);
  expect(verdictsOf(stdout)).toMatchObject([
    { program: "bystander", status: "failed" },
    { program: "killer", status: "error", error: expect.stringContaining("died 5 times") },
  ]);
  expect(read(cwd, "deaths")).toHaveLength(5);

  writeTree(cwd, { mended: "" });
  expect(verdictsOf((await benchHere(args, { cwd })).stdout)).toMatchObject(Array(2).fill({ status: "failed" }));
});

test("a pass whose score met five deaths stands unmeasured, and a resume measures it with no call", async () => {
  const cwd = writeTree(scratch(), contest(["easy1", "easy2"]));
  const folder = () => join(cwd, "runs", readdirSync(join(cwd, "runs"))[0]);
  const provider = await startProviderServer((call) => {
    if (call.user.includes("easy1")) writeTree(folder(), { "records/crashes/m0-p0-s1.1-1.score": "5" });
    return replyTo(call);
  });
  onTestFinished(() => provider.close());

  const first = await benchHere(["corpus", ...CONTEST_FLAGS], { cwd, env: provider.env });
  expect(first.status, first.stderr).toBe(0);
  expect(first.stderr).toContain("Measuring failed for 1 pass. To try again: bench resume runs/");
  const [unmeasured, undisturbed] = verdictsOf(first.stdout);
  expect(unmeasured).toMatchObject({
    status: "success",
    measuring_failed: true,
    not_measured: { idiomatic: expect.stringContaining("died 5 times") },
  });

  const second = await benchHere(["resume", folder(), "--format", "json"], { cwd, env: provider.env });
  expect(second.status, second.stderr).toBe(0);
  expect(second.stderr).not.toContain("Measuring failed");
  expect(verdictsOf(second.stdout)).toEqual([{ ...undisturbed, program: "easy1" }, undisturbed]);
  expect(provider.calls).toHaveLength(2);
});
