import { beforeAll, expect, test } from "vitest";
import type { Vector } from "../../../src/domain/vector.ts";
import { answerBatch } from "../../../src/grading/search/batches.ts";
import { coveringSet, edgesAndBoundaries } from "../../../src/grading/search/covering-set.ts";
import { buildTraced, searchInputs } from "../../../src/grading/search/search-inputs.ts";
import { buildHarness, observe } from "../../../src/grading/vectors/observe.ts";
import { library } from "../../support/programs.ts";
import { graderHere, programOf } from "../measures/grader-here.ts";

const C = `#include <stdio.h>
#include <string.h>
struct point { short x; float weight; };
int look(const char *name, unsigned long long id, double ratio, const struct point *points, int count,
         const short *data, unsigned long len, const unsigned char *table, int at, const unsigned char *key) {
  if (!strcmp(name, "open sesame")) puts("name");
  if (id == 0xfedcba9876543211) puts("id");
  if (ratio == 0.1 + 0.2) puts("ratio");
  for (int i = 0; i < count; i++) if (points[i].x == -12345 && points[i].weight == 7.3f) puts("point");
  if (len == 5003) puts("long");
  return table[at] + key[7] + (len ? data[len - 1] : 0);
}`;

const RUNNER = `state_member! { pub struct Point { x: c_short, weight: f32 } }
state_member! { pub enum Mode { Plain, Fancy } }
harness! {
    state: {
        name: CString, id: u64, ratio: f64, points: Vec<Point>, count: c_int, data: Vec<i16>, len: usize,
        table: [u8; 4], at: c_int, key: Vec<u8>, mode: Mode, returns: c_int,
    },
    library: "look", symbol: "look",
    signature: unsafe extern "C" fn(
        *const c_char, u64, f64, *const Point, c_int, *const i16, usize, *const u8, c_int, *const u8,
    ) -> c_int,
    fn run(&mut self) {
        self.returns = unsafe {
            (*SYMBOL)(
                self.name.as_ptr(), self.id, self.ratio, self.points.as_ptr(), self.count, self.data.as_ptr(), self.len,
                self.table.as_ptr(), self.at, self.key.as_ptr(),
            )
        };
    }
}`;

const vectorOf = (size: number, mode: string) => ({
  lib_state_in: {
    ...{ name: `ann${size}`, id: 40 + size, ratio: size, mode, returns: 0 },
    ...{ points: Array.from({ length: size }, () => ({ x: 90 + size, weight: 1.5 })), count: size },
    ...{ data: Array.from({ length: size + 4 }, () => 7), len: size + 4 },
    ...{ table: [1, 2, 3, size], at: size - 1, key: [1, 2, 3, 4, 5, 6, 7, 8] },
  },
  lib_state_out: { returns: 15 + size },
});

const grader = graderHere();
let found: Vector[], lines: string[], crashes: number;
/** Of the batch, for C that differs in its result and for C that differs in a field that no vector checks. */
let suspects: number[];

beforeAll(async () => {
  const { program } = await programOf("look_lib", library(C, RUNNER, [vectorOf(1, "Plain"), vectorOf(2, "Fancy")]));
  if (!program.c) throw new Error("It has no C.");
  const source = { harness: await buildHarness(grader(), program), c: program.c };
  await grader().withOwnBox(async (box) => {
    const traced = await buildTraced(box, source);
    const request = { ...source, traced, seeds: program.vectors, executions: 4000, seed: 1 };
    const result = await searchInputs(box, { ...request, recording: { mostInputs: 4000, mostBytes: 1 << 24 } });
    const chosen = coveringSet(result.found, { known: result.seeds, features: edgesAndBoundaries });
    const runs = await Promise.all(chosen.map(({ input }) => observe(box, source.harness, traced, input)));
    expect(runs.flatMap(({ abnormalEnd }) => abnormalEnd ?? [])).toEqual([]);
    found = result.found.map(({ input }) => input);
    lines = runs.flatMap(({ stdout }) => stdout.toString().split("\n"));
    crashes = result.crashes;

    if (!result.recorded) throw new Error("There is no batch.");
    const { batch, digests } = result.recorded;
    const countSuspects = async (ending: string) => {
      const files = source.c.files.map((file) => ({ ...file, content: file.content.replace("return table", ending) }));
      const underTest = await buildTraced(box, { ...source, c: { ...source.c, files } });
      const subject = { harness: source.harness, underTest, seed: program.vectors[0] };
      const answers = await answerBatch(box, subject, { batch, indices: [...digests.keys()] });
      return [...digests].filter(([index, digest]) => answers.get(index) !== digest).length;
    };
    suspects = [await countSuspects("return (len > 256) + table"), await countSuspects("++*(char *)key; return table")];
  });
});

test("a state gets a compared string, 64-bit number and float, values in a structure, and a length in the thousands", () => {
  expect(lines).toEqual(expect.arrayContaining(["name", "id", "ratio", "point", "long"]));
});

test("lengths and indices stay inside their buffers", () => {
  for (const { stateIn = "", argv } of found) {
    const { points, count, data, len, table, at } = JSON.parse(stateIn);
    expect([count <= points.length, len <= data.length, at >= 0 && at <= table.length, argv]).toEqual([
      true,
      true,
      true,
      [],
    ]);
  }
});

test("a state whose buffer is too short for the C is no input", () => {
  expect(crashes).toBeGreaterThan(0);
  expect(found.filter(({ stateIn = "" }) => JSON.parse(stateIn).key.length < 8)).toEqual([]);
});

test("an answer is the fields that the vectors check, and no others", () => {
  expect(suspects[0]).toBeGreaterThan(0);
  expect(suspects[1]).toBe(0);
});

test("C that frees a buffer of its state is searched too", async () => {
  const c = `#include <stdlib.h>
int take(char *text) { int result = *text == 'z' ? 2 : 1; free(text); return result; }`;
  const runner = `harness! {
    state: { text: Option<CString>, returns: c_int },
    library: "take", symbol: "take", signature: unsafe extern "C" fn(*mut c_char) -> c_int,
    fn run(&mut self) { self.returns = unsafe { (*SYMBOL)(util::cstr_as_mut_ptr(self.text.take())) }; }
}`;
  const vector = { lib_state_in: { text: "a", returns: 0 }, lib_state_out: { returns: 1 } };
  const { program } = await programOf("take_lib", library(c, runner, [vector]));
  if (!program.c) throw new Error("It has no C.");
  const request = { harness: await buildHarness(grader(), program), c: program.c, seeds: program.vectors };
  const result = await grader().withOwnBox((box) => searchInputs(box, { ...request, executions: 300, seed: 1 }));
  expect(result.found.map(({ input }) => input.stateIn)).toContainEqual(expect.stringContaining('"text":"z'));
});
