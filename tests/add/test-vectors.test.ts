/** Which of the recorded runs become vectors. */
import { expect, test } from "vitest";
import { withoutChangedExitCodes } from "../../src/add/recording/project-tests.ts";
import type { RecordedRun } from "../../src/add/recording/run-log.ts";
import { toTestVectors } from "../../src/add/recording/test-vectors.ts";

const SETTING = {
  folder: "/work/tool",
  tmp: "/tmp",
  hidden: new Set<string>(),
  compiled: new Set(["/work/tool/test_case/tool.o"]),
  temporary: new Set(["tmpk3_x9ab1.json", "gt-keep.abcd"]),
  shippedNumbers: new Set<string>(),
  programName: "tool",
  variables: new Map<string, string>(),
};

const runOf = (args: string[], more: Partial<RecordedRun> = {}): RecordedRun => ({
  cwd: "/work/tool/test_case",
  argv: ["./tool", ...args],
  variables: new Map(),
  asked: new Set(),
  stdin: Buffer.alloc(0),
  touches: [],
  ancestors: [],
  code: 0,
  ...more,
});
const vectorsOf = (runs: RecordedRun[]) => toTestVectors(runs, SETTING, new Set());

test("past the limit every kind of run is kept, whatever the order of the runs", () => {
  const many = Array.from({ length: 600 }, (_, index) => runOf(["-n", `${index}`]));
  const runs = [...many, runOf(["--rare"]), runOf(["-n", "x"], { code: 2 }), runOf(["hangs"], { code: undefined })];
  const chosen = vectorsOf(runs);
  expect(chosen.inputs).toHaveLength(500);
  expect(chosen.inputs.map(({ name }) => name)).toEqual(expect.arrayContaining(["test-rare.json", "test-n-x.json"]));
  expect(chosen.setAside).toEqual([
    { reason: "did not end", runs: 1 },
    { reason: "came past the limit of 500 vectors or 24 MiB", runs: 102 },
  ]);
  expect(vectorsOf([...runs].reverse())).toEqual(chosen);
});

test("a temporary file keeps its extension, and a path is found within an option or a list", () => {
  const path = "/tmp/tmpk3_x9ab1.json";
  const touches = [{ use: "read", path, state: { kind: "file", mode: 0o600, bytes: Buffer.from("{}") } } as const];
  const args = [`-f${path}`, "--path=/work/tool/test_case/a:/work/tool/build/", "/var/tmp/x", "/tmp/gt-keep.abcd/x"];
  const [input] = vectorsOf([runOf(args, { touches })]).inputs;
  expect(input).toMatchObject({
    argv: ["-ftemporary/temp1.json", "--path=a:../build/", "/var/tmp/x", "temporary/temp2/x"],
    cwd: "test_case",
    files: [{ path: "test_case/temporary/temp1.json" }],
  });
});

test("a variable that the program never asks for by name is kept if its script names it", () => {
  const variables = new Map(Object.entries({ WHO: "you", CC: "gcc" }));
  expect(vectorsOf([runOf(["-c", "echo $WHO CC"], { variables })]).inputs[0]?.env).toEqual({ WHO: "you" });
});

test("a vector that ends otherwise than in the tests is dropped", () => {
  const tests = vectorsOf([runOf(["a"]), runOf(["b"]), runOf(["c"], { code: null })]);
  const vectors = tests.inputs.map((input) => ({ ...input, rc: input.argv[0] === "a" ? 0 : 1 }));
  expect(withoutChangedExitCodes({ vectors, dropped: [] }, tests).dropped).toEqual([
    { input: "test-b.json", reason: "it exits with 1 on its own, and with 0 in the project's tests", grown: false },
  ]);
});

test("no vector holds an object of the project's build", () => {
  const state = { kind: "file", mode: 0o644, bytes: Buffer.from("\x7fELF") } as const;
  const path = "/work/tool/test_case/tool.o";
  const runs = (["read", "look"] as const).map((use) => runOf([use], { touches: [{ use, path, state }] }));
  const { inputs, setAside } = vectorsOf(runs);
  expect(inputs.map(({ argv, files }) => [argv, files])).toEqual([[["look"], undefined]]);
  expect(setAside).toEqual([{ reason: "read the project's own compiled code", runs: 1 }]);
});
