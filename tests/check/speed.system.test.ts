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

const MANIFEST = '[package]\nname = "port"\nversion = "0.1.0"\nedition = "2021"\n';

const port = (name: string, count: string) => ({
  [`${name}/Cargo.toml`]: MANIFEST,
  [`${name}/src/main.rs`]: `extern "C" { fn clock() -> i64; }
fn main() {
    let lines = std::io::stdin().lines().count() as i64;
    while unsafe { clock() } < 300 * lines {}
    println!("{}", ${count});
}`,
});

/** Sorts lines by their first letter alone, so the order of the rest is the C library's choice. */
const sorter = executable(
  `#include <stdio.h>\n#include <stdlib.h>\n#include <time.h>
static char lines[1 << 20][4];
static int byLetter(const void *a, const void *b) { return *(const char *)a - *(const char *)b; }
int main(void) {
  int count = 0;
  while (count < 1 << 20 && fgets(lines[count], 4, stdin)) count++;
  while (clock() < 100L * count) {}
  qsort(lines, count, 4, byLetter);
  for (int at = 0; at < count; at++) fputs(lines[at], stdout);
}`,
  [{ stdin: "a1\na2\n", ...prints("a1\na2\n") }],
);

const cwd = writeTree(scratch(), {
  ...under("grows", counter("1")),
  ...under("stops", counter("lines < 1")),
  ...under("overflows", counter("1", 1 << 30)),
  ...port("right", "lines"),
  ...port("wraps", "lines % 16"),
  ...under("sorts", sorter),
  "whole-lines/Cargo.toml": MANIFEST,
  "whole-lines/src/main.rs": `fn main() {
    let mut lines: Vec<String> = std::io::stdin().lines().map(Result::unwrap).collect();
    lines.sort();
    lines.iter().for_each(|line| println!("{line}"));
}`,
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

test("a wrong answer to a scaled vector is a verdict too", async () => {
  const { stdout, status } = await check("grows", "wraps");
  expect(stdout).toMatch(/NOT VERIFIED: wraps: it differs from the C on 1.json with its input [\d,]+ times over/);
  expect(status).toBe(1);
});

test("another order of ties in a scaled vector is no verdict", async () => {
  const { stdout } = await check("sorts", "whole-lines");
  expect(stdout).toMatch(/differs from the C on 1.json with its input [\d,]+ times over/);
  expect(stdout).not.toContain("NOT VERIFIED");
});
