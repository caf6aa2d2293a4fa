/** Every translation here is scripted, and passes its vectors. */
import { parse as parseCsv } from "csv-parse/sync";
import { beforeAll, expect, test } from "vitest";
import type { TranslationReport } from "../../../src/domain/report.ts";
import { makeNewInputs } from "../../../src/grading/differential/inputs/new-inputs.ts";
import { buildHarness } from "../../../src/grading/vectors/observe.ts";
import { read } from "../../support/bench.ts";
import { benchHere, benchJsonHere } from "../../support/bench-here.ts";
import { scratch, writeTree } from "../../support/folders.ts";
import { ADDER, adder, adderIn, executable, library, prints, type Tree, under } from "../../support/programs.ts";
import { gradeHere, type TrialOptions } from "../trials-here.ts";
import { graderHere, programOf } from "./grader-here.ts";

const grader = graderHere();

const LENGTH = executable(
  '#include <stdio.h>\n#include <string.h>\nint main(int n, char **v) { printf("%zu\\n", n > 1 ? strlen(v[1]) : 0); }',
  [
    { argv: ["ab"], ...prints("2\n") },
    { argv: ["abc"], ...prints("3\n") },
  ],
);
const lengthIn = (statement: string) => `fn main() {
    let n = std::env::args_os().nth(1).map_or(0, |text| text.len());
    ${statement}
    println!("{n}");
}`;
/** No vector is long enough to show it. */
const OVERFLOW = lengthIn("let v = vec![0u8; 4]; std::hint::black_box(unsafe { *v.as_ptr().add(n.min(4)) });");
const LEAK = lengthIn("std::hint::black_box(unsafe { libc::malloc(n + 1) });");
/** The optimiser cannot see through this one, so it is still there for valgrind. */
const OPAQUE_OVERFLOW = OVERFLOW.replace("v.as_ptr()", "std::hint::black_box(v.as_ptr())");
/** The first line ends the program under the sanitizer, and the second under valgrind too. */
const SHY = 'if std::env::var_os("ASAN_OPTIONS").is_some() { return }';
const SHYER = 'if std::env::var_os("LD_PRELOAD").is_some() { return }';
const AFTER_FREE = adderIn(`let b = Box::new(step); let p = &raw const *b; drop(b); std::hint::black_box(unsafe { *p });
    *total = total.wrapping_add(u64::from(step));`);

/** On the second vector the runner's buffer is too short, for the C as for any translation. */
const PEEK = library(
  "int peek(const char *bytes, unsigned char at) { volatile char seen = bytes[at]; return at; }",
  `harness! {
    state: { at: u8, returns: c_int },
    signature: unsafe extern "C" fn(*const u8, u8) -> c_int,
    fn run(&mut self) { let bytes = vec![0u8; 200]; self.returns = unsafe { (*SYMBOL)(bytes.as_ptr(), self.at) }; }
}`,
  [1, 200].map((at) => ({ lib_state_in: { at, returns: 0 }, lib_state_out: { returns: at } })),
);
const PEEK_RUST = `#[no_mangle] pub unsafe extern "C" fn peek(bytes: *const u8, at: u8) -> i32 {
    std::hint::black_box(*bytes.add(at.into()));
    at.into()
}`;

let cwd: string, report: TranslationReport, said: string;
const resultOf = (model: string, program: string) =>
  report.results.find((result) => result.model === `replay/${model}` && result.program === program);

async function resultsOnLength(options: TrialOptions) {
  return (await gradeHere(grader(), cwd, { match: "length", scores: () => true, ...options })).results;
}

beforeAll(async () => {
  cwd = writeTree(scratch(), {
    ...under("c/length", LENGTH),
    ...under("c/add_lib", adder()),
    ...under("c/peek_lib", PEEK),
    "sound/length/1.rs": LEAK,
    "sound/add_lib/1.rs": ADDER.right,
    "sound/peek_lib/1.rs": PEEK_RUST,
    "faulty/length/1.rs": OVERFLOW,
    "faulty/add_lib/1.rs": AFTER_FREE,
    "faulty/peek_lib/1.rs": "not Rust",
    "project/length/Cargo.toml": '[package]\nname = "driver"\nversion = "0.1.0"\nedition = "2021"\n',
    "project/length/src/main.rs": "mod work;\nfn main() { work::main() }",
    "project/length/src/work.rs": `pub ${OVERFLOW}`,
  });
  // One trial goes through the command line from end to end.
  const { run } = await gradeHere(grader(), cwd, {
    models: ["replay/sound", "replay/faulty"],
    differential: 20,
    scores: () => true,
    leaves: ({ model, program }) => model === "replay/faulty" && program === "length",
  });
  ({ report, stderr: said } = await benchJsonHere(["resume", run.folder], { cwd }));
});

test("an error that only a new input shows is found with its line, and changes no verdict", () => {
  expect(resultOf("faulty", "length")).toMatchObject({
    status: "success",
    differential: { diverged: 0 },
    memory_errors: [expect.stringMatching(/^heap-buffer-overflow at main\.rs:3, on (?!test_vectors)/)],
    clean: false,
  });
});

test("a library's error is found through its runner", () => {
  expect(resultOf("faulty", "add_lib")?.memory_errors).toEqual([
    expect.stringMatching(/^heap-use-after-free at lib\.rs:3, on test_vectors\/1\.json and \d+ other inputs$/),
  ]);
});

test("a project's error names its file", async () => {
  // The crates of the conformance table's projects, so that one compilation serves both.
  const [result] = await resultsOnLength({
    models: ["replay/project"],
    project: true,
    crates: ["itoa"],
    differential: 20,
  });
  expect(result.memory_errors).toEqual([expect.stringContaining("heap-buffer-overflow at src/work.rs:3")]);
});

const WITH_BATCHES = 1500;

/** The vectors and the core of the new inputs. */
async function inputsBesideBatches(name: string, tree: Tree) {
  const { program } = await programOf(name, tree);
  const own = program.vectors.filter(({ hasUb }) => !hasUb);
  const source = { harness: await buildHarness(grader(), program), c: program.c, own };
  return [...own, ...(await makeNewInputs(grader(), source, WITH_BATCHES)).vectors];
}

test("an error that only an input of a batch shows is found", async () => {
  const lengths = (await inputsBesideBatches("length", LENGTH)).map(({ argv }) => Buffer.byteLength(argv[0] ?? ""));
  writeTree(cwd, {
    "rare/length/1.rs": OVERFLOW.replace("n.min(4)", `if [${lengths.join()}].contains(&n) { 0 } else { 4 }`),
  });
  const [result] = await resultsOnLength({ models: ["replay/rare"], differential: WITH_BATCHES });
  expect(result.memory_errors).toEqual([expect.stringMatching(/^heap-buffer-overflow at main\.rs:3/)]);
});

test("so is a library's", async () => {
  const steps = (await inputsBesideBatches("add_lib", adder())).map(({ stateIn = "" }) => JSON.parse(stateIn).step);
  writeTree(cwd, {
    "rare/add_lib/1.rs": AFTER_FREE.replace("drop(b);", `if ![${steps.join()}].contains(&step) { drop(b) }`),
  });
  const [result] = await resultsOnLength({ models: ["replay/rare"], match: "add_lib", differential: WITH_BATCHES });
  expect(result.memory_errors).toEqual([expect.stringMatching(/^heap-use-after-free at lib\.rs:3/)]);
});

test("what the sanitizer cannot judge goes to valgrind, and what neither can is not verified", async () => {
  const after = (lines: string, code: string) => code.replace("fn main() {", `fn main() { ${lines}`);
  writeTree(cwd, {
    "shy/length/1.rs": after(SHY, OPAQUE_OVERFLOW),
    "shyer/length/1.rs": after(SHY + SHYER, OPAQUE_OVERFLOW),
    "unjudged/length/1.rs": after(SHY, LEAK),
  });
  const models = ["replay/shy", "replay/shyer", "replay/unjudged"];
  expect(await resultsOnLength({ models, differential: 4 })).toMatchObject([
    { verified: false, memory_errors: [expect.stringMatching(/^heap-buffer-overflow, on /)] },
    { verified: false, not_measured: { memory_errors: expect.stringContaining("a clear answer on only 0 of 4") } },
    { verified: true, memory_errors: [] },
  ]);
});

test("a leak is no error, though unsafe code outside the C boundary is not clean", () => {
  expect(resultOf("sound", "length")).toMatchObject({ memory_errors: [], clean: false });
});

test("an error that the C has too is not the translation's", () => {
  expect(resultOf("sound", "peek_lib")).toMatchObject({ memory_errors: [], clean: true });
});

test("memory errors, the clean pass rate and the coverage reach the report", async () => {
  expect(report.leaderboard.map((row) => [row.pass_rate, row.clean_pass_rate])).toEqual([
    [1, 2 / 3],
    [2 / 3, 0],
  ]);
  expect(report.comparisons[0].clean).toMatchObject({ programs: 3, difference: 2 / 3, p_value: 0.5 });
  expect(resultOf("sound", "length")?.coverage).toEqual({ lines: 1, branches: 0.5 });

  const shown = async (...args: string[]) => (await benchHere(args, { cwd })).stdout;
  const markdown = read(report.run_dir, "report.md");
  for (const text of [said, markdown]) expect(text).toMatch(/has a memory error: heap-use-after-free[^]*input +\S/);
  expect(markdown).toContain("Branches taken");
  const junit = await shown("report", report.run_dir, "--format", "junit");
  expect(junit).toContain('name="clean_pass_rate" value="67%"');
  expect(junit).toContain('name="coverage" value="100% of lines, 50% of branches"');
  expect(parseCsv(await shown("report", report.run_dir, "--format", "csv"), { columns: true })).toContainEqual(
    expect.objectContaining({ program: "length", coverage_branches: "0.5", memory_errors: "1", clean_pass_rate: "0" }),
  );
  expect(await shown("show", report.run_dir, "length", "--model", "replay/faulty")).toContain("heap-buffer-overflow");
});
