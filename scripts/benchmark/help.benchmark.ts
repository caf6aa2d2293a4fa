import { expect, test } from "vitest";
import { BENCH } from "../../tests/support/bench.ts";
import { millis, run, secondsOf, show, sideBySide } from "./measure.ts";

// Variables such as NODE_EXTRA_CA_CERTS slow every start of Node, which would flatter the ratio.
const node = (...args: string[]) => run(process.execPath, args, { env: {} });

test("bench --help", async () => {
  const [bare, ours] = await sideBySide(
    41,
    () => secondsOf(() => node("-e", "0")),
    () => secondsOf(async () => expect((await node(BENCH, "--help")).stdout).toContain("Usage")),
  );
  show("bench --help, over node -e 0", ours / bare, `${millis(ours)} and ${millis(bare)}`);
});
