import { beforeAll, describe, expect, test } from "vitest";
import { coveringSet, edgesAndBoundaries } from "../../../src/grading/search/covering-set.ts";
import { buildTraced, searchInputs, type SearchRequest } from "../../../src/grading/search/search-inputs.ts";
import { buildHarness, observe } from "../../../src/grading/vectors/observe.ts";
import type { Box } from "../../../src/sandbox/sandbox.ts";
import { adder, executable, type Tree } from "../../support/programs.ts";
import { graderHere, programOf } from "../measures/grader-here.ts";
import { BINARY_HEADER, CHECKED_LINES, checkedLine } from "./programs.ts";

const grader = graderHere();
const inBox = <T>(use: (box: Box) => Promise<T>) => grader().withOwnBox(use);

async function requestFor(name: string, tree: Tree): Promise<Required<Omit<SearchRequest, "varyArguments">>> {
  const { program } = await programOf(name, tree);
  if (!program.c) throw new Error(`${name} has no C.`);
  const source = { harness: await buildHarness(grader(), program), c: program.c };
  const traced = await inBox((box) => buildTraced(box, source));
  return { ...source, traced, seeds: program.vectors, executions: 3000, seed: 1, textOnly: false };
}

/** The search's result, and the lines that a covering set of its inputs prints when each is run as a vector. */
function searchAndRun(request: Awaited<ReturnType<typeof requestFor>>) {
  return inBox(async (box) => {
    const result = await searchInputs(box, request);
    const chosen = coveringSet(result.found, { known: result.seeds, features: edgesAndBoundaries });
    const runs = await Promise.all(chosen.map(({ input }) => observe(box, request.harness, request.traced, input)));
    return { result, runs, lines: runs.flatMap(({ stdout }) => stdout.toString().split("\n")) };
  });
}

describe("text behind a checksum, built by a Makefile", () => {
  let found: Awaited<ReturnType<typeof searchAndRun>>;
  beforeAll(async () => {
    const request = await requestFor("lines", {
      ...executable(CHECKED_LINES, [{ argv: ["-v"], stdin: checkedLine("add 12") + checkedLine("sub 7") }]),
      "test_case/Makefile": "CC = gcc\nCFLAGS = -O2\nlines: src/main.o\n\t$(CC) -o $@ $^\n",
    });
    found = await searchAndRun({ ...request, executions: 5000, textOnly: true, forVectors: true });
  });

  test("gets past the sum, a keyword with a number, a sequence and an option", () => {
    expect(found.lines).toEqual(expect.arrayContaining(["unlocked", "sequence", "option"]));
  });

  test("lands on both sides of a comparison", () => {
    expect(found.lines).toEqual(expect.arrayContaining(["large 738290", "large 738292"]));
  });

  test("stays text, and within its count", () => {
    const { found: inputs, executions } = found.result;
    expect(inputs.filter(({ input }) => input.stdinBase64 !== undefined || input.stdin.includes("\0"))).toEqual([]);
    expect(executions).toBeGreaterThanOrEqual(5000);
    expect(executions).toBeLessThan(5050);
  });
});

describe("a binary header", () => {
  let request: Awaited<ReturnType<typeof requestFor>>, found: Awaited<ReturnType<typeof searchAndRun>>;
  beforeAll(async () => {
    request = await requestFor("header", executable(BINARY_HEADER, [{ stdin: "hello, world" }]));
    found = await searchAndRun(request);
  });

  test("is passed, and what hangs or crashes behind it is counted and not kept", () => {
    expect(found.lines).toEqual(expect.arrayContaining(["magic", "field"]));
    expect(found.result.hangs).toBeGreaterThan(0);
    expect(found.result.crashes).toBeGreaterThan(0);
    expect(found.result.cutShort).toBe(false);
    expect(found.runs.filter(({ abnormalEnd }) => abnormalEnd)).toEqual([]);
  });

  test("gives the same result for the same seed, though the C looks at addresses and the time", async () => {
    expect(await inBox((box) => searchInputs(box, request))).toEqual(found.result);
  });
});

test("a program that crashes on every seed gives nothing", async () => {
  const request = await requestFor("crash", executable("int main(void) { __builtin_trap(); }", [{ stdin: "a" }]));
  expect(await inBox((box) => searchInputs(box, request))).toMatchObject({ seeds: [], found: [], crashes: 1 });
});

test("a library is traced through its runner", async () => {
  const request = await requestFor("add_lib", adder());
  const [seed] = request.seeds;
  const states = ['{"total":0,"step":41,"returns":0}', '{"total":0,"step":0,"returns":0}', '{"step":"many"}'];
  const seeds = states.map((stateIn) => ({ ...seed, stateIn }));
  const result = await inBox((box) => searchInputs(box, { ...request, seeds, executions: 100 }));
  const [far, equal, refused] = states.map((state) => result.seeds.find(({ input }) => input.stateIn === state));
  expect(far?.boundaries).toEqual([]);
  expect(far?.edges.length).toBeGreaterThan(0);
  expect(equal?.boundaries).toHaveLength(1);
  expect(refused?.edges).toEqual([]);
  expect(refused?.outcome.code).toBeGreaterThan(0);
});

test("seeds that cost more than the patience do not end the search before it begins", async () => {
  const seeds = [1, 2, 3, 4].map((n) => ({ argv: ["-v"], stdin: checkedLine(`add ${n}`) }));
  const request = await requestFor("patient", executable(CHECKED_LINES, seeds));
  const { found } = await inBox((box) => searchInputs(box, { ...request, patience: 4 }));
  expect(found.length).toBeGreaterThan(0);
});
