/** What follows the core of the new inputs: the C's batch, and the translation's own search. */
import { beforeAll, expect, test } from "vitest";
import type { NewInputs } from "../../../src/domain/measures/schemas.ts";
import type { VectorProgram } from "../../../src/domain/program.ts";
import type { AttemptToGrade } from "../../../src/grading/attempt.ts";
import { compile, RELEASE } from "../../../src/grading/build/rustc.ts";
import { translationUnit } from "../../../src/grading/builders/one-file.ts";
import { compareOnNewInputs } from "../../../src/grading/differential/differential.ts";
import { makeNewInputs } from "../../../src/grading/differential/new-inputs.ts";
import type { Box } from "../../../src/sandbox/sandbox.ts";
import { buildHarness } from "../../../src/grading/vectors/observe.ts";
import { executable, prints } from "../../support/programs.ts";
import { graderHere, programOf } from "../measures/grader-here.ts";

const grader = graderHere();
const INPUTS = 1500;

/** On a third of all inputs it prints the C library's words, which a right translation need not know. */
const C = `#include <errno.h>
#include <stdio.h>
#include <string.h>
int main(void) {
  unsigned long length = 0, sum = 0;
  for (int c; (c = getchar()) != EOF; length++) sum += c;
  if (sum % 3 == 0 && length < 1000) puts(strerror(EDOM));
  else printf("%lu %lu\\n", length, sum);
}`;
const rustWith = (first = "") => `fn main() {
    let mut input = Vec::new();
    std::io::Read::read_to_end(&mut std::io::stdin(), &mut input).unwrap();
    ${first}
    let sum: u64 = input.iter().map(|&byte| u64::from(byte)).sum();
    if sum % 3 == 0 && input.len() < 1000 { println!("out of range") } else { println!("{} {sum}", input.len()) }
}`;

let program: VectorProgram, made: NewInputs;

beforeAll(async () => {
  ({ program } = await programOf("sums", executable(C, [{ stdin: "a", ...prints("1 97\n") }])));
  const source = { harness: await buildHarness(grader(), program), c: program.c, own: program.vectors };
  made = await makeNewInputs(grader(), source, INPUTS);
});

/** With a core of two, so that it is the rest that finds a fault. */
async function compare(code: string, { flags = [] as string[], traces = true, stored = {} as Partial<NewInputs> } = {}) {
  const build = (box: Box, more: string[] = []) => {
    const unit = translationUnit(box.paths, "executable", code);
    return compile(box, { ...unit, env: { ...unit.env, RUSTC_BOOTSTRAP: "1" } }, [...RELEASE, ...flags, ...more]);
  };
  const withBox = (work) => grader().withOwnBox(work);
  const { binary } = await withBox(build);
  return compareOnNewInputs({
    ...{ grader: grader(), signal: grader().stopping, program, vectors: program.vectors, test: {}, withBox },
    settings: { differential: INPUTS },
    records: { newInputs: async () => ({ ...made, vectors: made.vectors.slice(0, 2), ...stored }) },
    binary: async () => binary,
    builder: async () => ({ compile: traces ? build : async () => ({ ok: false }) }),
  } as unknown as AttemptToGrade);
}

test("a right translation is not accused by a flood of suspects, none of which counts as compared", async () => {
  const stale = { rest: { engine: "another", batches: [{ ...made.rest.batches[0], inputs: "" }] } };
  const { differential } = await compare(rustWith(), { stored: stale });
  expect(differential?.diverged).toBe(0);
  for (const count of [differential?.compared, differential?.searched]) {
    expect(count).toBeGreaterThan(INPUTS / 3);
    expect(count).toBeLessThan(INPUTS * 0.9);
  }
});

test("a branch that only the translation has is found among them", async () => {
  const { differential } = await compare(rustWith('if input.starts_with(b"#!magic") { input.push(1) }'));
  expect(differential?.smallest?.input).toContain("#!magic");
});

test("a fault that needs a long input is shown as such", async () => {
  const { differential } = await compare(rustWith("input.truncate(2999);"));
  expect(differential?.smallest?.input).toMatch(/^standard input \((3,000|2,9\d\d) characters\)/);
  expect(Buffer.byteLength(JSON.parse(differential?.smallest?.vector ?? "").stdin)).toBe(3000);
});

test("a hang in a batch is confirmed, and ends the comparison", async () => {
  const spins = rustWith("while input.len() > 3 { std::hint::black_box(&input); }");
  const { differential } = await compare(spins, { stored: { limitSecs: 0.2 } });
  expect(differential).toMatchObject({ diverged: 0, hung: 1, searched: undefined });
});

test("one that is static and has no traced build gets more of the C's inputs in place of its own", async () => {
  const { differential } = await compare(rustWith(), { flags: ["-Ctarget-feature=+crt-static"], traces: false });
  expect(differential).toMatchObject({ diverged: 0, searched: undefined });
  expect(differential?.compared).toBeGreaterThan(INPUTS);
});

test("one that fails only under the search is not verified", async () => {
  const { differential, notMeasured } = await compare(rustWith('if std::fs::exists("/work/.search").unwrap() { std::process::abort() }'));
  expect([differential, notMeasured?.differential]).toEqual([undefined, expect.stringContaining("gave no answer")]);
});

test("a damaged batch is not laid to the translation", async () => {
  const rest = { ...made.rest, batches: [{ ...made.rest.batches[0], inputs: "AAAA" }] };
  await expect(compare(rustWith(), { stored: { rest } })).rejects.toThrow("the batch of inputs is damaged");
});
