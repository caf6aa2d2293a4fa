import { expect, test } from "vitest";
import { bench, read } from "../support/bench.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { contest, verdictsOf } from "../support/scripted-contest.ts";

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
  const { status, stdout, stderr } = await bench(args, { cwd });
  expect(status, stderr).toBe(1);
  expect(verdictsOf(stdout)).toMatchObject([
    { program: "bystander", status: "failed" },
    { program: "killer", status: "error", error: expect.stringContaining("died 5 times") },
  ]);
  expect(read(cwd, "deaths")).toHaveLength(5);

  writeTree(cwd, { mended: "" });
  expect(verdictsOf((await bench(args, { cwd })).stdout)).toMatchObject(Array(2).fill({ status: "failed" }));
});
