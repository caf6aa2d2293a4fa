import { expect, test } from "vitest";
import { InputChooser } from "../../src/add/vectors/input-chooser.ts";
import { parseVector } from "../../src/corpus/vectors/parse-vector.ts";
import { withFile } from "../../src/domain/vector-files.ts";
import type { Vector } from "../../src/domain/vector.ts";
import type { Oracle } from "../../src/grading/differential/oracle.ts";
import type { FoundInput } from "../../src/grading/search/search-inputs.ts";

const BLANK = parseVector("v.json", "{}", "executable");
const ORACLE = { timeouts: 0, askAll: (inputs: Vector[]) => Promise.resolve(inputs.map((vector) => ({ vector }))) };

/** Each input has edges of its own, and an error has more of them. */
async function choose(working: number, errors: number, most: number) {
  const found = Array.from({ length: working + errors }, (_, index) => {
    const rc = Number(index >= working);
    return { input: { ...BLANK, rc }, edges: rc ? [index, -index] : [index] } as FoundInput;
  });
  const chooser = new InputChooser(ORACLE as Oracle, []);
  chooser.offer(found, ({ input }) => input.rc === 0);
  await chooser.chooseUpTo(most);
  const count = (rc: number) => chooser.vectors.filter((vector) => vector.rc === rc).length;
  return [count(0), count(1), chooser.hasMore()];
}

test.each([
  ["get a quarter", [200, 200, 100], [75, 25, true]],
  ["leave what they do not need", [200, 5, 100], [95, 5, true]],
  ["are never the majority", [30, 200, 100], [30, 30, true]],
  ["are all kept while they are few", [2, 10, 100], [2, 10, false]],
  ["do not take the only place", [1, 1, 1], [1, 0, true]],
])("inputs that end in an error %s", async (_, [working, errors, most], expected) => {
  expect(await choose(working, errors, most)).toEqual(expected);
});

test("an input with a sample's own files is taken before a smaller one with damaged files", async () => {
  const [sample, damaged] = ["a whole font", "a"].map((text) => withFile(BLANK, "font", Buffer.from(text)));
  const chooser = new InputChooser(ORACLE as Oracle, [sample]);
  chooser.offer(
    [damaged, sample].map((input) => ({ input, edges: [1] }) as FoundInput),
    () => true,
  );
  await chooser.chooseUpTo(10);
  expect(chooser.vectors.map(({ files }) => files)).toEqual([sample.files]);
});
