/** The corpus's own rules. The newer cando2 here is a stand-in (tests/fixtures). */
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import type { TranslationResult } from "../../src/domain/result.ts";
import { readPrograms } from "../../src/runs/draft.ts";
import { searchInputs } from "../../src/grading/search/search-inputs.ts";
import { buildHarness } from "../../src/grading/vectors/observe.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { writeGenerations } from "../support/generations.ts";
import { graderHere } from "./measures/grader-here.ts";
import { gradeHere } from "./trials-here.ts";

// Optimising the two cando2s and their crates would take half of this file's time.
const grader = graderHere("docker", { CARGO_PROFILE_RELEASE_OPT_LEVEL: "0" });

const half = ({ returns = "x / 2.0", copy = "x / 2.0", note = "note", end = "" }) => `#[no_mangle]
pub extern "C" fn halve(x: f64, copy: &mut f64) -> f64 {
    let line = std::io::stdin().lines().next().unwrap().unwrap();
    println!("unit {}, ${note} {line}", std::env::var("UNIT").unwrap());
    *copy = ${copy};
    ${end}
    ${returns}
}`;
const greeter = (text: string) => `fn main() { print!("${text}", std::env::var("WHO").unwrap()); }`;
const MOVE = 'std::fs::create_dir("out").unwrap(); std::fs::rename("in.txt", "out/moved.txt").unwrap();';
const mover = (body: string) => `fn main() { ${body} }`;
const moverLib = (body: string) => `#[no_mangle] pub extern "C" fn shift() -> i32 { ${body} 0 }`;
const scale = (factor: number) => `#[no_mangle]
pub unsafe extern "C" fn scale(items: *mut i32, count: usize) -> bool {
    (0..count).for_each(|i| *items.add(i) *= ${factor});
    items.is_null()
}`;
const SHOUT = '\n#[no_mangle] pub extern "C" fn shout(name: Option<&mut u8>) { if let Some(c) = name { *c -= 32 } }';
const START_A_TOOL = 'std::process::Command::new("/bin/true").status().unwrap();';
const STARTED_A_TOOL = /started true/;
const EXIT = "std::process::exit(0);";

/** What the case shows, the program, the translation, and how it fails, if it does. */
const CASES: [string, string, string, RegExp?][] = [
  ["a float within the tolerance passes", "newer/half_lib", half({ returns: "x / 2.0 + 5e-7" })],
  ["a float just outside it fails", "newer/half_lib", half({ returns: "x / 2.0 + 5e-6" }), /state\.returns.*1\.500005/],
  ["a float in an array has no tolerance", "newer/half_lib", half({ copy: "x / 2.0 + 5e-7" }), /state\.copy/],
  ["a library's output is compared", "newer/half_lib", half({ note: "remark" }), /stdout.*remark dry/],
  ["exit(0) in a library fails", "newer/half_lib", half({ end: EXIT }), /status 0 before the function returned/],
  [
    "exit(3) is not called a missing symbol",
    "newer/half_lib",
    half({ end: 'eprint!("too light"); std::process::exit(3);' }),
    /status 3 before the function returned; standard error: too light"/,
  ],
  ["a panic is shown", "newer/half_lib", half({ end: 'panic!("too heavy");' }), /SIGABRT[^]*too heavy/],
  ["a tool that a library starts is seen", "newer/half_lib", half({ end: START_A_TOOL }), STARTED_A_TOOL],
  ["a missing function is named", "newer/half_lib", "pub fn halve() {}", /could not be loaded.*halve/],
  ["a regex is Rust's, and unanchored", "newer/greeter", greeter(String.raw`and so {} 7\r\n`)],
  ["line ends are left alone", "newer/greeter", greeter(String.raw`> {} 42\n`), /stdout/],
  ["the expected file changes pass", "newer/mover", mover(MOVE)],
  ["a file left undeleted fails", "newer/mover", mover(MOVE.replace("rename", "copy")), /file \/tmp\/own\/in\.txt/],
  ["a library's file changes pass", "newer/mover_lib", moverLib(MOVE)],
  [
    "a file with other content fails",
    "newer/mover_lib",
    moverLib(`${MOVE} std::fs::write("out/moved.txt", "?").unwrap();`),
    /file \/tmp\/runtime\/out\/moved\.txt/,
  ],
  ["a runner with further crates passes a right library", "older/half_lib", half({})],
  ["floats are exact", "older/half_lib", half({ returns: "x / 2.0 + 1e-9" }), /state\.returns/],
  [
    "exit(0) after a forged verdict fails",
    "older/half_lib",
    half({ end: `println!("vector.json: true"); ${EXIT}` }),
    /status 0 before the function returned/,
  ],
  ["a regex is Python's, and line ends are unified", "older/greeter", greeter(String.raw`> {} 7\r`)],
  ["a regex must match the whole text", "older/greeter", greeter(String.raw`and > {} 42\n`), /stdout/],
  ["utils::util and lib_fn! work", "bundled/twice_lib", scale(2) + SHOUT],
  ["a missing further function is named", "bundled/twice_lib", scale(2), /shout/],
  ["a symlinked source follows its own preset", "bundled/thrice_lib", scale(3) + SHOUT],
  ["the sibling's behaviour fails", "bundled/thrice_lib", scale(2) + SHOUT, /state\.items/],
];

let results: TranslationResult[], cwd: string;
const resultOf = (program: string, sample = 1) =>
  results.find((result) => `${result.collection}/${result.program}` === program && result.sample === sample);

// Each case is one sample of its program.
const cases = CASES.map(([name, program, code, failure], index) => {
  const sample = CASES.slice(0, index + 1).filter((other) => other[1] === program).length;
  return { name, program, code, failure, sample };
});

beforeAll(async () => {
  const replies = cases.map(({ program, sample, code }) => [`r/${program}/sample-${sample}/1.rs`, code]);
  cwd = writeTree(scratch(), Object.fromEntries(replies));
  await writeGenerations(join(cwd, "c"));
  const samples = Math.max(...cases.map(({ sample }) => sample));
  ({ results } = await gradeHere(grader(), cwd, { models: ["replay/r"], samples }));
});

test.each(cases)("$program: $name", ({ program, sample, failure }) => {
  const result = resultOf(program, sample);
  const failures = result?.test_vectors?.failures.join("\n");
  const failure_kind = failure === STARTED_A_TOOL ? "forbidden" : "tests";
  expect({ ...result, failures }).toMatchObject(
    failure ? { failure_kind, failures: expect.stringMatching(failure) } : { status: "success" },
  );
});

test("the C passes every vector, so none is left out", () => {
  const programs = [...new Set(cases.map(({ program }) => program))];
  const totals = programs.map((program) => [program, resultOf(program)?.test_vectors?.total]);
  expect(totals).toEqual(programs.map((program) => [program, /mover|bundled/.test(program) ? 2 : 1]));
});

test.each(["a/Tests/newer/half_lib", "b/Tests/older/half_lib", "c/bundled/twice_lib"])(
  "the search calls a library through the runner of %s",
  async (path) => {
    const [{ snapshot }] = await readPrograms([join(cwd, "c", path)], {});
    const program = await snapshot?.load();
    if (!program?.c) throw new Error(`${path} has no C.`);
    const source = { harness: await buildHarness(grader(), program), c: program.c };
    const recording = { mostInputs: 200, mostBytes: 1 << 20 };
    const request = { ...source, seeds: program.vectors, executions: 600, seed: 1, textOnly: true, recording };
    const { seeds, recorded } = await grader().withOwnBox((box) => searchInputs(box, request));
    expect(seeds).not.toEqual([]);
    expect(new Set(recorded?.digests.values()).size).toBeGreaterThan(50);
  },
);
