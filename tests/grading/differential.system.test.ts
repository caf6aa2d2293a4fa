import { readdirSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import type { TranslationResult } from "../../src/domain/result.ts";
import { exportRun } from "../../src/report/export.ts";
import { read } from "../support/bench.ts";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { archive } from "../support/generations.ts";
import { ADDER, adder, adderIn, executable, library, prints, under } from "../support/programs.ts";
import { graderHere } from "./measures/grader-here.ts";
import { gradeHere } from "./trials-here.ts";

const grader = graderHere();

/** Reads a number as `atoi` and `scanf` do. Calling libc would be unsafe code, which costs further builds to measure. */
const NUMBER = `fn number(rest: &mut &[u8]) -> Option<u32> {
    while let [b' ' | 9..=13, tail @ ..] = rest { *rest = tail }
    let is_negative = rest.first() == Some(&b'-');
    if let [b'+' | b'-', tail @ ..] = rest { *rest = tail }
    let (digits, tail) = rest.split_at(rest.iter().take_while(|byte| byte.is_ascii_digit()).count());
    *rest = tail;
    let size = digits.iter().map(|digit| u32::from(digit - b'0')).reduce(|n, digit| n.wrapping_mul(10).wrapping_add(digit))?;
    Some(if is_negative { size.wrapping_neg() } else { size })
}`;

/** Cases 1 to 10 are paths on which a right translation may differ from the C. */
const TRAPS_C = `#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
static int padding(void) {
  struct { char tag; long value; } padded;
  padded.tag = 1, padded.value = 2;
  return ((unsigned char *)&padded)[5];
}
int main(int argc, char **argv) {
  volatile double zero = 0;
  int unset, *heap = malloc(64), n = argc > 1 ? atoi(argv[1]) : 0;
  switch ((unsigned)n % 16) {
  case 1: case 2: printf("%d\\n", n & 32 ? INT_MAX + argc : heap[15 + argc]); break;
  case 3: printf("%d\\n", unset); break;
  case 4: printf("%d\\n", heap[9]); break;
  case 5: printf("%d\\n", padding()); break;
  case 6: printf("%p\\n", (void *)heap); break;
  case 7: printf("%f\\n", zero / zero); break;
  case 8: printf("%ld\\n", (long)time(NULL) / 86400); break;
  case 9: printf("%s\\n", __FILE__); break;
  case 10: fopen("absent", "r"); perror("open"); return 1;
  default: printf("%s %d\\n", argv[0], (unsigned)n % 16);
  }
  return 0;
}`;
const trapsIn = (arm: string) => `${NUMBER}
fn main() {
    let args: Vec<String> = std::env::args().collect();
    match args.get(1).and_then(|text| number(&mut text.as_bytes())).unwrap_or(0) % 16 {
        ${arm}
        1..=9 => println!("something else"),
        10 => { eprintln!("{}", std::fs::File::open("absent").unwrap_err()); std::process::exit(1) }
        n => println!("{} {n}", args[0]),
    }
}`;
const NO_INPUT = '#include <stdio.h>\nint main(int n, char **v) { (void)n; puts("ok"); }';
const SAYS_OK = 'fn main() { println!("ok") }';

/** Its one vector gives its input in a file, and checks the file that it writes. */
const COPY = {
  "test_case/main.c": `#include <stdio.h>
int main(void) {
  FILE *from = fopen("in", "r"), *to = fopen("out", "w");
  for (int c; (c = getc(from)) != EOF; ) putc(c, to);
}`,
  "test_vectors/1/cando_vector.json": "{}",
  "test_vectors/1/setup": '#!/bin/sh\ncp "$TEST_RESOURCES/in" "$DEFAULT_RUN_DIR"\n',
  "test_vectors/1/resources/in": "some text\n",
  "test_vectors/1/file_changes.tar.gz": await archive({ "tmp/runtime/out": "some text\n" }),
};
const copyIn = (content: string) => `fn main() { std::fs::write("out", ${content}).unwrap() }`;

/** The constants are computed, so that no word of the source gives them away. */
const GATE_C = `#include <stdio.h>
int main(void) {
  unsigned id, check;
  if (scanf("%u %u", &id, &check) != 2 || id != 7919u * 104729u) return puts("no header") < 0;
  return puts(check == id / 3 + 17 ? "open" : "bad checksum") < 0;
}`;
const gateIn = (word: string, delayMs = 0) => `${NUMBER}
fn main() {
    let mut input = Vec::new();
    std::io::Read::read_to_end(&mut std::io::stdin(), &mut input).unwrap();
    let mut rest = &input[..];
    let said = match (number(&mut rest), number(&mut rest)) {
        (Some(id), Some(check)) if id == 7919 * 104729 => if check == id / 3 + 17 { "${word}" } else { "bad checksum" },
        _ => "no header",
    };
    if said == "${word}" { std::thread::sleep(std::time::Duration::from_millis(${delayMs})) }
    println!("{said}");
}`;
const gateLibrary = () =>
  library(
    "int gate(unsigned id, unsigned check) { return id != 7919u * 104729u ? 1 : check != id / 3 + 17 ? 2 : 3; }\n",
    `harness! {
    state: { id: u32, check: u32, returns: c_int },
    signature: unsafe extern "C" fn(u32, u32) -> c_int,
    fn run(&mut self) { self.returns = unsafe { (*SYMBOL)(self.id, self.check) }; }
}`,
    [4, 5].map((id) => ({ lib_state_in: { id, check: id + 20, returns: 0 }, lib_state_out: { returns: 1 } })),
  );
const gateLibraryIn = (last: number) => `#[no_mangle]
pub extern "C" fn gate(id: u32, check: u32) -> i32 {
    if id != 7919 * 104729 { 1 } else if check != id / 3 + 17 { 2 } else { ${last} }
}`;
const ECHO_C = "#include <stdio.h>\nint main(void) { for (int c; (c = getchar()) != EOF; ) putchar(c); }";
const echoIn = (change: string) => `use std::io::{Read, Write};
fn main() {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes).unwrap();
    ${change}
    std::io::stdout().write_all(&bytes).unwrap();
}`;
const BYTES = Buffer.from("\xff\xfe and a good many words after them, for the shrinking to cut\n", "latin1").toString(
  "base64",
);

const COMPARED = ["traps", "add_lib", "gate", "gate_lib", "echo", "copy"];

let cwd: string, run: string, results: TranslationResult[];
const resultOf = (model: string, program: string, among = results) =>
  among.find((result) => result.model === `replay/${model}` && result.program === program);
const savedVector = (program: string) =>
  read(
    run,
    readdirSync(run).find((name) => name.includes("wrong")) ?? "",
    program,
    "translated_rust_llm/diverging_vector.json",
  );

beforeAll(async () => {
  const vectors = [0, 11, 12].map((n) => ({ argv: [n], ...prints(`./driver ${n}\n`) }));
  cwd = writeTree(scratch(), {
    ...under("c/traps", executable(TRAPS_C, vectors)),
    ...under("c/add_lib", adder()),
    ...under("c/constant", executable(NO_INPUT, [prints("ok\n")])),
    ...under("c/copy", COPY),
    ...under("c/gate", executable(GATE_C, [{ stdin: "12 34\n", ...prints("no header\n") }])),
    ...under("c/gate_lib", gateLibrary()),
    ...under("c/echo", executable(ECHO_C, [{ stdin_base64: BYTES, stdout: { base64: BYTES } }])),
    "right/gate/1.rs": gateIn("open"),
    "wrong/gate/1.rs": gateIn("shut"),
    "right/gate_lib/1.rs": gateLibraryIn(3),
    "wrong/gate_lib/1.rs": gateLibraryIn(4),
    "right/echo/1.rs": echoIn(""),
    "wrong/echo/1.rs": echoIn("bytes.truncate(64);"),
    "right/traps/1.rs": trapsIn(""),
    "right/add_lib/1.rs": ADDER.right,
    "right/constant/1.rs": SAYS_OK,
    "right/copy/1.rs": copyIn('std::fs::read("in").unwrap()'),
    "wrong/copy/1.rs": copyIn('"some text\\n"'),
    "slow/gate/1.rs": gateIn("open", 2200),
    "late/gate/1.rs": gateIn("shut", 2200),
    "wrong/traps/1.rs": trapsIn('13.. => println!("{} 12", args[0]),'),
    "wrong/add_lib/1.rs": adderIn("*total = total.wrapping_add(u64::from(step as u8));"),
    "slow/add_lib/1.rs": adderIn(`*total = total.wrapping_add(u64::from(step));
    if step > 1 << 30 { std::thread::sleep(std::time::Duration::from_secs(60)) }`),
  });
  const models = ["replay/right", "replay/wrong", "replay/slow", "replay/late"];
  const graded = await gradeHere(grader(), cwd, { models, differential: 60, scores: () => true });
  await exportRun(graded.run);
  [run, results] = [graded.run.folder, graded.results];
});

test.each(COMPARED)("a right translation of %s is not accused", (program) => {
  expect(resultOf("right", program)?.differential).toEqual({ compared: 60, diverged: 0 });
});

test.each(COMPARED)("a wrong translation of %s diverges, and stays a success", (program) => {
  const { status, differential, ladder } = resultOf("wrong", program) ?? {};
  expect([status, differential?.compared]).toEqual(["success", 60]);
  expect(differential?.diverged).toBeGreaterThan(0);
  expect(ladder?.behaves).toBeLessThan(100);
  expect(read(run, "report.md")).toContain(`differs from the C on ${differential?.diverged} of 60 new inputs`);
});

test("a diverging input is cut to what the fault needs", () => {
  const { stdin, stdin_base64 } = JSON.parse(savedVector("echo"));
  expect(stdin === undefined ? Buffer.from(stdin_base64, "base64") : Buffer.from(stdin)).toHaveLength(65);
});

test("a hang where the C is quick is not verified, and its input is shown", () => {
  expect(resultOf("slow", "add_lib")).toMatchObject({
    verified: false,
    differential: { diverged: 0, hung: 1, smallest: { mismatches: [{ actual: "did not finish within 20 s" }] } },
  });
});

test("a slow translation is waited for, and judged by its answer", () => {
  expect(resultOf("slow", "gate")).toMatchObject({ verified: true, differential: { compared: 60, diverged: 0 } });
  expect(resultOf("late", "gate")).toMatchObject({ verified: false, differential: { diverged: 1 } });
});

test("a program that takes no input is unverifiable, and says why", () => {
  const { differential, verified, unverifiable } = resultOf("right", "constant") ?? {};
  expect([differential, verified, unverifiable]).toEqual([
    undefined,
    true,
    "no vector has an input that can be varied",
  ]);
});

test("with --holdout, such a program has unseen vectors after all", async () => {
  const tree = { ...under("c/p", executable(NO_INPUT, [prints("ok\n"), prints("ok\n")])), "r/p/1.rs": SAYS_OK };
  const options = { models: ["replay/r"], holdout: 0.5, differential: 5, scores: () => true };
  const [result] = (await gradeHere(grader(), writeTree(scratch(), tree), options)).results;
  expect(result).toMatchObject({ verified: true, differential: { compared: 1, diverged: 0, held_out: true } });
  expect(result.unverifiable).toBeUndefined();
});

test("a regrade tries new inputs on a run that had none", async () => {
  const old = await gradeHere(grader(), cwd, { models: ["replay/wrong"], match: "copy" });
  const { report } = await benchJsonHere(["regrade", old.run.folder, "--differential", "5"], { cwd });
  expect(report.results).toMatchObject([{ status: "success", verified: false, differential: { compared: 5 } }]);
});

test("the smallest diverging input is shown, and as a vector it fails the wrong translation alone", async () => {
  const shown = await benchHere(["show", run, "traps", "--model", "replay/wrong", "--all"], { cwd });
  expect(shown.stdout).toContain(savedVector("traps"));

  const programs = ["traps", "add_lib"];
  writeTree(
    join(cwd, "c"),
    Object.fromEntries(programs.map((name) => [`${name}/test_vectors/new.json`, savedVector(name)])),
  );
  const again = await gradeHere(grader(), cwd, { models: ["replay/right", "replay/wrong"], match: programs.join("|") });
  for (const program of programs) {
    const total = (resultOf("right", program)?.test_vectors?.total ?? 0) + 1;
    expect(resultOf("right", program, again.results)?.test_vectors).toMatchObject({ total, passed: total });
    expect(resultOf("wrong", program, again.results)).toMatchObject({
      failure_kind: "tests",
      test_vectors: { failures: [expect.stringContaining("new.json")] },
    });
  }
});
