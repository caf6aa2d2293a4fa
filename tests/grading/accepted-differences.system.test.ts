import { expect, test } from "vitest";
import { benchJsonHere } from "../support/bench-here.ts";
import { read } from "../support/bench.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { executable, prints, under } from "../support/programs.ts";

const C =
  '#include <stdio.h>\nint main(int argc, char **argv) { printf("recieved %s\\n", argc > 1 ? argv[1] : ""); return 0; }\n';
const port = (word: string) => `fn main() { println!("${word} {}", std::env::args().nth(1).unwrap_or_default()); }`;
const ACCEPTED = '[[difference]]\nreason = "a typo"\npart = "stdout"\nc = "recieved"\nrust = "received"\n';

test("an accepted difference fails no vector or new input, excuses no other, and is a condition of the ranking", async () => {
  const program = executable(C, [{ argv: ["one"], ...prints("recieved one\n") }]);
  const cwd = writeTree(scratch(), {
    ...under("c/p", { ...program, "accepted-differences.toml": ACCEPTED }),
    "mends/p/1.rs": port("received"),
    "rewords/p/1.rs": port("got"),
  });
  const flags = ["--models", "replay/mends,replay/rewords", "--differential", "10"];
  const { report } = await benchJsonHere(["c", ...flags], { cwd });

  expect(report.results).toMatchObject([
    { verified: true, differential: { compared: 10, diverged: 0 } },
    { status: "failed", failure_kind: "tests" },
  ]);
  const described = 'p: stdout may have "received" for "recieved" (a typo)';
  expect(report.leaderboard[0].provenance.accepted_differences).toEqual([described]);
  expect(read(report.run_dir, "report.md")).toContain(`Accepted difference in ${described}.`);
});
