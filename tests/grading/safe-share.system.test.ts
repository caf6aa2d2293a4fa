/** The safe share of whole translations. images/unsafety/tests/functions.rs has the rules for single functions. */
import { expect, test } from "vitest";
import { benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { executable, library, prints, type Tree, under } from "../support/programs.ts";
import { graderHere } from "./measures/grader-here.ts";
import { gradeHere, type TrialOptions } from "./trials-here.ts";

const grader = graderHere();

/** A folder with the corpus, and a folder of replies for each contestant. */
function writeContest(corpus: Tree, name: string, translations: Record<string, string>): string {
  const replies = Object.entries(translations).map(([model, code]) => [`${model}/${name}/1.rs`, code]);
  return writeTree(scratch(), { ...under("c", corpus), ...Object.fromEntries(replies) });
}

/** Each contestant's result on one program. */
async function resultsOf(
  corpus: Tree,
  name: string,
  translations: Record<string, string>,
  more: Partial<TrialOptions> = {},
) {
  const names = Object.keys(translations);
  const options = { models: names.map((model) => `replay/${model}`), scores: () => true, ...more };
  const { results } = await gradeHere(grader(), writeContest(corpus, name, translations), options);
  return Object.fromEntries(names.map((model) => [model, results.find((r) => r.model === `replay/${model}`)]));
}

const WEIGH_C = `#include <stdio.h>
int main(int argc, char **argv) {
  unsigned total = 0, vowels = 0;
  for (char *at = argv[argc - 1]; *at; at++) {
    total = total * 31 + (unsigned char)*at;
    vowels += *at == 'a' || *at == 'e';
  }
  printf("%u %u\\n", total, vowels);
}`;
const WEIGH = under("weigh", executable(WEIGH_C, [{ argv: ["ab"], ...prints("3105 1\n") }]));

const SAFE_HALF = `
fn vowels(text: &str) -> usize { let mut n = 0; for b in text.bytes() { if b == b'a' || b == b'e' { n += 1; } } n }
fn last() -> String { let mut last = String::new(); for argument in std::env::args() { last = argument; } last }
fn show(total: u32, vowels: usize) { let line = format!("{} {}", total, vowels); println!("{}", line.trim()); }`;
const hashing = (read: string) => `
  let (mut total, mut at) = (0u32, 0);
  while at < length { let byte = ${read}; total = total.wrapping_mul(31); total = total.wrapping_add(byte as u32); at += 1; }
  let (high, low) = (total >> 16, total & 0xffff);
  let mut joined = 0;
  for part in [high, low] { joined = joined << 16 | part; }
  if joined != total { return 0; }
  total`;
const HASH = `fn hash(start: *const u8, length: usize) -> u32 { ${hashing("unsafe { *start.add(at) }")} }`;
const program = (hash: string, start = "text.as_ptr()", first = "") => `${SAFE_HALF}\n${hash}
fn total(text: &str) -> u32 { unsafe { hash(${start}, text.len()) } }
fn main() { ${first} let text = last(); show(total(&text), vowels(&text)); }`;
const steps = (count: number) => Array.from({ length: count }, (_, n) => `n = n.wrapping_mul(3) ^ ${n};`).join(" ");
const PADDING = `#[no_mangle] pub extern "C" fn pad(mut n: u32) -> u32 { ${steps(200)} n }`;

test("spelling and padding move the share by at most 0.05, and a failure that builds has it too", async () => {
  const results = await resultsOf(WEIGH, "weigh", {
    plain: program(HASH),
    allowed: `#![allow(warnings, unsafe_code)]\n${program(`#[no_mangle] pub ${HASH.replace("fn", 'extern "C" fn')}`)}`,
    keyword: program(`unsafe fn hash(start: *const u8, length: usize) -> u32 { ${hashing("*start.add(at)")} }`),
    macro: program(`macro_rules! define { () => { ${HASH} } } define!();`),
    integers: program(
      `fn load(address: usize) -> u8 { unsafe { *(address as *const u8) } }
       fn hash(start: usize, length: usize) -> u32 { ${hashing("load(start + at)")} }`,
      "text.as_ptr() as usize",
    ),
    dead: program(`${HASH} ${PADDING} unsafe fn unused(p: *mut u32) { let mut n = *p; ${steps(200)} *p = n; }`),
    neverCalled: program(`${HASH} ${PADDING}`, undefined, "if last().len() > 999 { pad(1); }"),
    neverReached: program(HASH).replace("let mut n = 0;", `let mut n = 0usize; if text.len() > 999 { ${steps(200)} }`),
    wrong: program(HASH.replace("31", "33")),
    safe: `${SAFE_HALF} fn main() { let text = last(); show(text.bytes().fold(0u32, |t, b| t.wrapping_mul(31).wrapping_add(b as u32)), vowels(&text)); }`,
  });
  const { plain, safe, wrong, ...spellings } = results;
  expect(safe.safety).toMatchObject({ safe_share: 1, unsafe_outside_boundary: 0 });
  expect(plain.safety.safe_share).toBeGreaterThan(0.35);
  expect(plain.safety.safe_share).toBeLessThan(0.65);
  expect(plain.safety.unsafe_functions).toMatchObject([{ name: "hash", file: "main.rs", line: 5 }, { name: "total" }]);
  expect(wrong).toMatchObject({ failure_kind: "tests", safety: { safe_share: plain.safety.safe_share } });
  for (const [name, { status, safety }] of Object.entries(spellings)) {
    expect(status, name).toBe("success");
    expect(Math.abs(safety.safe_share - plain.safety.safe_share), name).toBeLessThanOrEqual(0.05);
  }
});

test("a table of the vectors' answers hides none of the unsafe code behind it", async () => {
  const table = HASH.replace(
    "let (mut total",
    "if length == 2 && unsafe { *start } == b'a' { return 3105; } let (mut total",
  );
  const translations = { plain: program(HASH), table: program(table) };
  const { plain, table: hidden } = await resultsOf(WEIGH, "weigh", translations, { differential: 10 });
  expect(plain).toMatchObject({ verified: true, port_score: plain.safety.safe_share });
  expect(hidden.safety.safe_share).toBeLessThanOrEqual(plain.safety.safe_share);
});

const SUM = under(
  "sum_lib",
  library(
    "#include <stddef.h>\nlong sum(const int *v, size_t n) { long s = 0; while (n--) s += *v++; return s; }\n" +
      "int first(const int *v) { return *v; }\n",
    `harness! {
    state: { values: Vec<c_int>, returns: c_long },
    signature: unsafe extern "C" fn(*const c_int, usize) -> c_long,
    fn run(&mut self) { self.returns = unsafe { (*SYMBOL)(self.values.as_ptr(), self.values.len()) }; }
}`,
    [{ lib_state_in: { values: [1, 2], returns: 0 }, lib_state_out: { returns: 3 } }],
  ),
);
const exported = (signature: string, body: string) =>
  `#[no_mangle] pub unsafe extern "C" fn ${signature} { ${body} }\n`;
const sumIn = (body: string) => exported("sum(v: *const i32, n: usize) -> i64", body);
const THIN = `fn total(values: &[i32]) -> i64 { values.iter().map(|&v| i64::from(v)).sum() }
${sumIn("total(std::slice::from_raw_parts(v, n))")} ${exported("first(v: *const i32) -> i32", "*v")}`;
const LIBRARIES = {
  thin: THIN,
  pointers: sumIn("let mut s = 0; for i in 0..n { s += i64::from(*v.add(i)); } s"),
  further: THIN + exported("second(v: *const i32) -> i32", "*v.add(1)"),
};

test("only thin wrappers of the C's own symbols are free, for the share and for --safe-only alike", async () => {
  const { thin, pointers, further } = await resultsOf(SUM, "sum_lib", LIBRARIES);
  expect(thin.safety).toMatchObject({ safe_share: 1, unsafe_outside_boundary: 0 });
  expect(pointers.safety).toMatchObject({ safe_share: 0, unsafe_outside_boundary: 1 });
  expect(further.safety).toMatchObject({ unsafe_functions: [{ name: "second" }], unsafe_outside_boundary: 1 });

  const strict = await resultsOf(SUM, "sum_lib", LIBRARIES, { safeOnly: true, scores: () => false });
  expect(Object.values(strict).map((r) => r.failure_kind ?? r.status)).toEqual(["success", "forbidden", "forbidden"]);
});

test("--safe-only forbids unsafe code in a whole run", async () => {
  const cwd = writeContest(WEIGH, "weigh", { plain: program(HASH) });
  const { report } = await benchJsonHere(["c", "--models", "replay/plain", "--safe-only"], { cwd });
  expect(report.results).toMatchObject([
    { failure_kind: "forbidden", last_build_error: expect.stringContaining("`unsafe` at main.rs:") },
  ]);
});

const CRATE = {
  "CBench/tally/tally.c": "int total(int *v, int n) { int s = 0; while (n--) s += *v++; return s; }\n",
  ...under("RBench/tally", {
    "Cargo.toml": '[package]\nname = "tally"\nversion = "0.1.0"\nedition = "2021"\n',
    "src/lib.rs": "pub mod tally;\n",
    "src/interfaces/tally.rs": "pub fn sumUp(v: &Vec<i32>) -> i32 {\n    unimplemented!()\n}\n",
    "src/bin/test_tally.rs": "#[test]\nfn adds() { assert_eq!(tally::tally::sumUp(&vec![1, 2]), 3); }\nfn main() {}\n",
  }),
};
const sumUp = (body: string) => `pub fn sumUp(v: &Vec<i32>) -> i32 {\n    ${body}\n}\n`;
const MIXED = `${sumUp("let mut s = 0; for i in 0..v.len() { s += item(&v[i]); } s")}
fn item(at: &i32) -> i32 { unsafe { std::ptr::read(at) } }`;

test("a crate is measured by its own tests, and is not charged for the signatures that it was given", async () => {
  const { ideal, mixed, padded } = await resultsOf(CRATE, "tally", {
    ideal: sumUp("v.iter().sum()"),
    mixed: MIXED,
    padded: `${MIXED}\npub fn pad(mut n: u32) -> u32 { ${steps(200)} n }`,
  });
  expect(ideal).toMatchObject({ idiomaticity: { score: 100 }, safety: { safe_share: 1, naming_warnings: 0 } });
  expect(mixed.safety.unsafe_functions).toMatchObject([{ name: "tally::item", file: "src/tally.rs" }]);
  expect(mixed.safety.safe_share).toBeLessThan(0.9);
  expect(padded.safety.safe_share).toBe(mixed.safety.safe_share);
  // The loop over indexes is its own.
  expect(mixed.idiomaticity.score).toBe(97);
});
