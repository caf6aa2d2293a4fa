/** Counted instructions, with the real compilers and valgrind. */
import { expect, test } from "vitest";
import { Caps } from "../../../src/domain/settings.ts";
import { type AttemptToGrade, keepBox } from "../../../src/grading/attempt.ts";
import { compile, RELEASE } from "../../../src/grading/build/rustc.ts";
import { instructionRatio } from "../../../src/grading/metrics/instructions.ts";
import { ADDER, adder, adderIn, executable, prints, type Tree } from "../../support/programs.ts";
import { graderHere, programOf } from "./grader-here.ts";

const caps = Caps.parse({});
const sharedGrader = graderHere();

/** Compiles `rust`, and returns a function that takes its measure against the program in `tree`. */
async function prepare(tree: Tree, rust: string, { flags = RELEASE, cpuMicros = {} } = {}) {
  const name = "runner/Cargo.toml" in tree ? "add_lib" : "spin";
  const { program } = await programOf(name, tree);
  const grader = sharedGrader();
  const withBox: AttemptToGrade["withBox"] = (work, keep) => grader.pool.withBox({ caps, owner: rust }, work, keep);
  const compiled = await withBox((box) => {
    const cwd = box.paths.work;
    const args = ["main.rs", "--edition=2021", `--crate-type=${program.runner ? "cdylib" : "bin"}`];
    return compile(box, { files: [{ path: `${cwd}/main.rs`, content: rust }], cwd, args, env: {} }, flags);
  }, keepBox);
  if (!compiled.ok) throw new Error(JSON.stringify(compiled));
  const vectors = program.vectors.filter(({ hasUb }) => !hasUb);
  const binary = () => Promise.resolve(compiled.binary);
  const attempt = { grader, program, vectors, check: {}, test: { cpuMicros }, binary, withBox };
  return async () => (await instructionRatio.take(attempt as AttemptToGrade)).metrics?.instruction_ratio;
}

const measure = async (...args: Parameters<typeof prepare>) => (await prepare(...args))();

/** Some 50,000 instructions, which is a fraction of what starting either process takes. Its usage names it. */
const SPIN = executable(
  `#include <stdio.h>
int main(int argc, char **argv) {
  if (argc > 1) return puts(argv[0]) < 0;
  for (int i = 0; i < 10000; i++) __asm__ volatile("nop; nop; nop");
}`,
  [{}, { argv: ["--help"], ...prints("./driver\n") }],
);
const spin = (turns: number) => `for _ in 0..${turns} { unsafe { std::arch::asm!("nop", "nop", "nop") } }`;

test("ten times the work shows as about ten times, again and again, without a vector that valgrind upsets", async () => {
  const take = await prepare(SPIN, `fn main() { ${spin(100_000)} }`);
  const first = await take();
  // A compiler may unroll the loop, and so save up to two instructions of each five.
  expect(first?.value).toBeGreaterThan(5);
  expect(first?.value).toBeLessThan(17);
  expect(await take()).toEqual(first);
});

test("the start of the process and of Rust's runtime is not counted", async () => {
  // What remains is the exit, of some 2,000 instructions.
  expect((await measure(SPIN, "fn main() {}"))?.value).toBeLessThan(0.06);
});

test("the work of an executable's other threads is counted", async () => {
  const rust = `fn main() { std::thread::spawn(|| ${spin(100_000)}).join().unwrap() }`;
  expect((await measure(SPIN, rust))?.value).toBeGreaterThan(5);
});

test("a library is counted without its runner", async () => {
  expect((await measure(adder(), ADDER.right))?.value).toBeLessThan(2);
  expect((await measure(adder(), adderIn(`${spin(1000)} *total += u64::from(step);`)))?.value).toBeGreaterThan(200);
});

test.each([
  ["the translation does not pass under valgrind", SPIN, 'fn main() { print!("wrong") }', {}],
  [
    "the translation starts another process",
    SPIN,
    'fn main() { std::process::Command::new("/bin/true").status().unwrap(); }',
    {},
  ],
  ["the translation has no symbol for main", SPIN, "fn main() {}", { flags: ["-C", "strip=symbols"] }],
  [
    "the translation starts a thread or a process",
    adder(),
    adderIn("*total += std::thread::spawn(move || u64::from(step)).join().unwrap();"),
    {},
  ],
  [
    "the translation ran out of time or memory under valgrind",
    SPIN,
    "fn main() { std::thread::sleep(std::time::Duration::from_secs(20)) }",
    {},
  ],
  ["the vectors take too long to count", SPIN, "fn main() {}", { cpuMicros: { "1.json": 900_000 } }],
])("no figure where %s", async (why, tree, rust, options) => {
  expect(await measure(tree, rust, options)).toEqual({ value: null, not_measured: why });
});
