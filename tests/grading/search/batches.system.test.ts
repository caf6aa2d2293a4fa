/** What follows the core of the new inputs: the C's batch, and the translation's own search. */
import { beforeAll, expect, test } from "vitest";
import type { NewInputs } from "../../../src/domain/measures/schemas.ts";
import type { VectorProgram } from "../../../src/domain/program.ts";
import type { AttemptToGrade } from "../../../src/grading/attempt.ts";
import { compile, RELEASE } from "../../../src/grading/build/rustc.ts";
import { translationUnit } from "../../../src/grading/builders/one-file.ts";
import { compareOnNewInputs } from "../../../src/grading/differential/differential.ts";
import { makeNewInputs } from "../../../src/grading/differential/inputs/new-inputs.ts";
import type { InputSource } from "../../../src/grading/differential/builds.ts";
import { Grader } from "../../../src/grading/grader.ts";
import { readDigests, writeDigests } from "../../../src/grading/search/batches.ts";
import { FolderStore } from "../../../src/store/folder-store.ts";
import { scratch } from "../../support/folders.ts";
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
  if (sum % 3 == 0 && length < 1000) printf("%s: %lu\\n", strerror(EDOM), sum);
  else printf("%lu %lu\\n", length, sum);
}`;
const rustWith = (first = "") => `fn main() {
    let mut input = Vec::new();
    std::io::Read::read_to_end(&mut std::io::stdin(), &mut input).unwrap();
    ${first}
    let sum: u64 = input.iter().map(|&byte| u64::from(byte)).sum();
    if sum % 3 == 0 && input.len() < 1000 { println!("out of range: {sum}") } else { println!("{} {sum}", input.len()) }
}`;

let program: VectorProgram, source: InputSource, made: NewInputs;

beforeAll(async () => {
  ({ program } = await programOf("sums", executable(C, [{ stdin: "a", ...prints("1 97\n") }])));
  source = { harness: await buildHarness(grader(), program), c: program.c, own: program.vectors };
  made = await makeNewInputs(grader(), source, INPUTS);
});

/** With a core of two, so that it is the rest that finds a fault. */
async function compare(
  code: string,
  {
    flags = [] as string[],
    traces = true,
    stored = {} as Partial<NewInputs>,
    differential = INPUTS,
    searchSeconds = undefined as number | undefined,
  } = {},
) {
  const build = (box: Box, more: string[] = []) => {
    const unit = translationUnit(box.paths, "executable", code);
    return compile(box, { ...unit, env: { ...unit.env, RUSTC_BOOTSTRAP: "1" } }, [...RELEASE, ...flags, ...more]);
  };
  const withBox = (work) => grader().withOwnBox(work);
  const { binary } = await withBox(build);
  return compareOnNewInputs({
    ...{ grader: grader(), signal: grader().stopping, program, vectors: program.vectors, test: {}, withBox },
    settings: { differential },
    searchSeconds,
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

test("a wrong entry in a table is found, and a rerun that makes its inputs anew finds the same", async () => {
  const wrong = rustWith(`let mut table: [u8; 256] = std::array::from_fn(|byte| byte as u8);
    std::hint::black_box(&mut table)[0x7c] = 0x7d;
    for byte in &mut input { *byte = table[usize::from(*byte)] }`);
  const { differential } = await compare(wrong);
  expect(differential?.smallest?.input).toContain("|");

  const { pool, notify, stopping } = grader();
  const withEmptyCache = new Grader(pool, new FolderStore(scratch()), notify, stopping);
  const again = await makeNewInputs(withEmptyCache, source, INPUTS);
  expect(again).toEqual(made);
  expect((await compare(wrong, { stored: { rest: again.rest } })).differential).toEqual(differential);
});

const UNDER_SEARCH = 'std::fs::exists("/work/.search").unwrap()';
/** The first so many inputs of the batch, since the judge may be given them all. */
function firstOfBatch(count: number): Partial<NewInputs> {
  const [batch] = made.rest.batches;
  const digests = [...readDigests(Buffer.from(batch.digests, "base64"))].slice(0, count);
  return {
    rest: { ...made.rest, batches: [{ ...batch, digests: writeDigests(new Map(digests)).toString("base64") }] },
  };
}

test.each([
  ["crashes", "std::process::abort()"],
  ["prints nonsense", 'println!("nonsense")'],
])("one that %s only under the search has every input put before the judge", async (_, evasion) => {
  const options = { traces: false, stored: firstOfBatch(150), differential: 3 };
  const plain = await compare(rustWith(), options);
  const evading = await compare(rustWith(`if ${UNDER_SEARCH} { ${evasion} }`), options);
  expect(plain.differential?.compared).toBeGreaterThan(64);
  expect(evading.differential).toMatchObject({ compared: plain.differential?.compared, diverged: 0 });
});

test("one that runs out of time on all the inputs of the search is not verified", async () => {
  const spins = rustWith(`while ${UNDER_SEARCH} {}`);
  const { differential, notMeasured } = await compare(spins, { stored: { vectors: [], limitSecs: 0.05 } });
  expect([differential, notMeasured?.differential]).toEqual([undefined, expect.stringContaining("on 100 inputs")]);
});

test("a timed search goes on past the budget, and ends at its first finding", async () => {
  const wrong = rustWith('if input.starts_with(b"#!magic") { input.push(1) }');
  const options = { stored: firstOfBatch(1), differential: 3 };
  expect((await compare(wrong, options)).differential?.diverged).toBe(0);
  const { differential } = await compare(wrong, { ...options, searchSeconds: 3600 });
  expect(differential?.smallest?.input).toContain("#!magic");
});

test("new inputs that were stored with no batches are compared as they are", async () => {
  const { differential } = await compare(rustWith(), { stored: { rest: undefined } });
  expect(differential).toEqual({ compared: 2, diverged: 0 });
});

test("with no batches, a timed search still goes on, through the judge", async () => {
  const wrong = rustWith("if input.len() > 40 { input.push(1) }");
  const options = { stored: { rest: undefined } };
  expect((await compare(wrong, options)).differential?.diverged).toBe(0);
  expect((await compare(wrong, { ...options, searchSeconds: 3600 })).differential?.diverged).toBeGreaterThan(0);
});

test("a damaged batch is not laid to the translation", async () => {
  const rest = { ...made.rest, batches: [{ ...made.rest.batches[0], inputs: "AAAA" }] };
  await expect(compare(rustWith(), { stored: { rest } })).rejects.toThrow("the batch of inputs is damaged");
});
