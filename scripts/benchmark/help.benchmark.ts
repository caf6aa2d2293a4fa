import { expect, test } from "vitest";
import { BENCH } from "../../tests/support/bench.ts";
import { millis, run, secondsOf, show, sideBySide } from "./measure.ts";

test("bench --help", async () => {
  const [bare, ours] = await sideBySide(
    41,
    () => secondsOf(() => run(process.execPath, ["-e", "0"])),
    () => secondsOf(async () => expect((await run(process.execPath, [BENCH, "--help"])).stdout).toContain("Usage")),
  );
  show("bench --help, over node -e 0", ours / bare, `${millis(ours)} and ${millis(bare)}`);
});
