import { expect, test } from "vitest";
import { listWeaknesses } from "../../src/add/vectors/weaknesses.ts";
import { UNANSWERED, type Vector } from "../../src/domain/vector.ts";

const vector = (name: string, rc: number, stdout = "", stderr = ""): Vector => ({
  ...UNANSWERED,
  name,
  argv: [],
  rc,
  stdout: { pattern: stdout, isRegex: false },
  stderr: { pattern: stderr, isRegex: false },
});
const weaknessesOf = (...vectors: Vector[]) => listWeaknesses({ vectors, most: 100 });

test.each([
  [vector("a.json", 1, "", "no data\nsorry\n"), "a.json exits with 1, and says: no data"],
  [vector("a.json", 2, "no data\n"), "a.json exits with 2, and says: no data"],
  [vector("a.json", 1), "a.json exits with 1"],
])("samples that all end in an error are weak, whatever the tests and the search found (%#)", (sample, said) => {
  const others = [vector("test-1.json", 0, "fine\n"), vector("grown-1.json", 0, "fine\n")];
  expect(weaknessesOf(sample, ...others)).toEqual([`Every sample ends in an error. ${said}`]);
});

test("so are samples that exit with 0 and do nothing but complain", () => {
  expect(weaknessesOf(vector("a.json", 0, "", "no data\n"))).toEqual([
    "Every sample only writes to standard error. a.json exits with 0, and says: no data",
  ]);
});

test("a result that comes with a status, or a file that comes with a remark, is no error", () => {
  expect(weaknessesOf(vector("a.json", 10, "satisfiable\n1 -2 0\n"))).toEqual([]);
  const deletes = { ...vector("a.json", 0, "", "removed a\n"), changes: [{ kind: "deleted" as const, path: "a" }] };
  expect(weaknessesOf(deletes)).toEqual([]);
  expect(weaknessesOf(vector("a.json", 1, "", "no\n"), vector("b.json", 0, "yes\n"))).toEqual([]);
});

test("so are low coverage, and growing that stopped at a limit", () => {
  const made = { vectors: [vector("a.json", 0, "fine\n")], most: 7 };
  expect(listWeaknesses({ ...made, coverage: { lines: 0.6, branches: 0 } })).toEqual([]);
  expect(listWeaknesses({ ...made, coverage: { lines: 0.59, branches: 1 }, growthLimit: "vectors" })).toEqual([
    expect.stringContaining("Coverage is low"),
    expect.stringContaining("limit of 7 vectors"),
  ]);
  expect(listWeaknesses({ ...made, growthLimit: "executions" })).toEqual([expect.stringContaining("limit of tries")]);
});
