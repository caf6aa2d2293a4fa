/** The programs spin on their own CPU clock, so that their cost is the same on any machine and under any load. */
import { expect, test } from "vitest";
import { benchHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { executable, prints, under } from "../support/programs.ts";

/** Counts the lines for which `goesOn` holds, at 100 µs each. */
const counter = (goesOn: string, factor = 1) =>
  executable(
    `#include <stdio.h>\n#include <time.h>
int main(void) {
  char line[16];
  int lines = 0;
  while (${goesOn} && fgets(line, sizeof line, stdin)) lines++;
  while (clock() < 100L * lines) {}
  volatile int scaled = lines * ${factor};
  printf("%d\\n", lines);
}`,
    [{ stdin: "a\n", ...prints("1\n") }],
  );

const port = (name: string, count: string) => ({
  [`${name}/Cargo.toml`]: '[package]\nname = "port"\nversion = "0.1.0"\nedition = "2021"\n',
  [`${name}/src/main.rs`]: `extern "C" { fn clock() -> i64; }
fn main() {
    let lines = std::io::stdin().lines().count() as i64;
    while unsafe { clock() } < 300 * lines {}
    println!("{}", ${count});
}`,
});

const cwd = writeTree(scratch(), {
  ...under("grows", counter("1")),
  ...under("stops", counter("lines < 1")),
  ...under("overflows", counter("1", 1 << 30)),
  ...port("right", "lines"),
  ...port("wraps", "lines % 16"),
  "big.txt": "a\n".repeat(300),
});

const check = (...args: string[]) => benchHere(["check", ...args, "--differential", "0"], { cwd });

test("a short vector is scaled up, and the screen says what was timed", async () => {
  const { stdout } = await check("grows", "right");
  expect(Number(/^Time +([\d.]+)×/m.exec(stdout)?.[1])).toBeGreaterThan(2);
  expect(stdout).toMatch(/^Memory +[\d.]+×.*\nTimed on +1.json with its input [\d,]+ times over, in \d+ round/m);
});

test.each(["stops", "overflows"])("only start-up is timed of a C that %s on a longer input", async (program) => {
  const { stdout } = await check(program, "right");
  expect(stdout).toMatch(/^Start-up +[\d.]+×/m);
  expect(stdout).not.toMatch(/^Time /m);
});

test("a wrong answer to a workload is shown, and is a verdict", async () => {
  const { stdout, status } = await check("grows", "wraps", "--workload", "< big.txt");
  expect(stdout).toContain('NOT VERIFIED: wraps: it differs from the C on workload 1: stdout is "12\\n", not "300\\n"');
  expect(status).toBe(1);
});
