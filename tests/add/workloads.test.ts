import { mkdirSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { addOptions } from "../../src/add/options.ts";
import { readTypedWorkloads } from "../../src/add/samples/read-workloads.ts";
import { ProgramReader } from "../../src/corpus/program-reader.ts";
import { readWorkloads, workloadEntries } from "../../src/corpus/workloads.ts";
import { MIB } from "../../src/domain/files.ts";
import { scratch, writeTree } from "../support/folders.ts";

const TREE = { "project/data/a.txt": "A", "other/a.txt": "B", "samples/small": "s", "samples/large": "large" };

function read(workload: string, flags: Record<string, string> = {}) {
  const top = writeTree(scratch(), TREE);
  const inTop = (text: string) => text.replaceAll("TOP", top);
  const given = Object.fromEntries(Object.entries(flags).map(([name, value]) => [name, inTop(value)]));
  return readTypedWorkloads(addOptions({ to: ".", workload: [inTop(workload)], ...given }), [join(top, "project")])[0];
}

const file = (path: string, text: string) => ({ path, content: { text } });
const SAMPLES = { inputs: "TOP/samples" };

test.each([
  ["-c data/a.txt out", {}, { argv: ["-c", "data/a.txt", "out"], files: [file("data/a.txt", "A")] }],
  ["--in=TOP/other/a.txt", {}, { argv: ["--in=a.txt"], files: [file("a.txt", "B")] }],
  ["-d < ../other/a.txt", {}, { argv: ["-d"], stdin: { text: "B" }, files: [] }],
  ["-c {input}", SAMPLES, { argv: ["-c", "large"], files: [file("large", "large")] }],
  ["-c", SAMPLES, { argv: ["-c"], stdin: { text: "large" } }],
  ["-c", { files: "TOP/other" }, { files: [file("a.txt", "B")] }],
])("the workload %s gets its files", (words, flags, expected) => {
  expect(read(words, flags)).toMatchObject(expected);
});

test.each([
  ["< absent", "absent, which is not a file"],
  ["-c <", "no file after it"],
  ["data/a.txt > out", "not run by a shell"],
  ["{input}", "largest file of --inputs"],
  ["TOP/other/a.txt TOP/project/data/a.txt", "two files called a.txt"],
])("the workload %s is refused", (words, message) => {
  expect(() => read(words)).toThrow(message);
});

test("a corpus gives a workload back as it was written", () => {
  const [workload, top] = [{ ...read("-x data/a.txt < ../other/a.txt"), client: "tool" }, scratch()];
  for (const { path, content = "" } of workloadEntries([workload])) {
    mkdirSync(dirname(join(top, path)), { recursive: true });
    writeFileSync(join(top, path), content);
  }
  const files = [expect.objectContaining({ kind: "folder", path: "data" }), ...workload.files];
  expect(readWorkloads(new ProgramReader(top), ["tool"])).toEqual({ workloads: [{ ...workload, files }] });
  expect(() => readWorkloads(new ProgramReader(top), ["other"])).toThrow(
    'workload.json: "client" must be one of other',
  );

  const stdin = join(top, "test_workloads/1/stdin");
  truncateSync(stdin, 33 * MIB);
  expect(readWorkloads(new ProgramReader(top), ["tool"]).workloads).toHaveLength(1);
  truncateSync(stdin, 129 * MIB);
  expect(() => readWorkloads(new ProgramReader(top), ["tool"])).toThrow("stdin: takes the workloads over the limit");
});
