/** What `bench add` makes of its operands and flags, before it needs a sandbox. */
import { mkdirSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { describe, expect, test } from "vitest";
import { addOptions } from "../../src/add/options.ts";
import { readSamples } from "../../src/add/samples/samples.ts";
import { findSources } from "../../src/add/sources/find-programs.ts";
import { parseVector } from "../../src/corpus/vectors/parse-vector.ts";
import { stdinBytes } from "../../src/domain/vector.ts";
import { vectorText } from "../../src/domain/text/vector-text.ts";
import { decodeText } from "../../src/domain/text/encoding.ts";
import { scratch, writeTree } from "../support/folders.ts";

const MAIN = "int main(void) { return 0; }\n";

function programsOf(tree: Record<string, string>, operands: string[]) {
  const top = writeTree(scratch(), tree);
  const typed = operands.map((each) => join(top, each));
  return findSources(typed, { cflags: [] }).map(({ name, root, files, cflags }) => ({
    name,
    files: files.map(({ location }) => relative(root, location)).sort(),
    cflags,
  }));
}

describe("sources", () => {
  test("a folder with a Makefile is one program, less its litter, its objects and any corpus in it", () => {
    const tree = {
      "p/Makefile": "",
      "p/a.c": MAIN,
      "p/b.c": MAIN,
      "p/a.o": "",
      "p/.env": "",
      "p/corpus/old/test_case/old.c": MAIN,
      "p/corpus/old/test_vectors/1.json": "{}",
    };
    expect(programsOf(tree, ["p"])).toEqual([{ name: "p", files: ["Makefile", "a.c", "b.c"], cflags: [] }]);
  });

  test.each([
    [{ "p/notes.txt": "" }, ["p"], /holds no \.c file/],
    [{ "a.cpp": MAIN }, ["a.cpp"], /a\.cpp is not C/],
    [{}, ["gone.c"], /gone\.c does not exist/],
  ])("%j is refused", (tree, operands, message) => {
    expect(() => programsOf(tree, operands)).toThrow(message);
  });
});

describe("samples", () => {
  test("a file's bytes come back from its vector, however it was saved", () => {
    const inputs = scratch();
    const saved = [
      Buffer.from("\uFEFFa\r\nb\r"),
      Buffer.from("\uFEFFé\n", "utf16le"),
      Buffer.from("café", "latin1"),
      Buffer.from("a\0b\x1a"),
      Buffer.alloc(0),
    ];
    saved.forEach((bytes, index) => writeFileSync(join(inputs, `${index}`), bytes));
    const files = readSamples({ inputs, args: [] }).map((sample) => Buffer.from(vectorText(sample)));
    expect(files.map((file) => stdinBytes(parseVector("", decodeText(file), "executable")))).toEqual(saved);
  });

  test("each input goes with each --args, under a name of its own", () => {
    const inputs = writeTree(scratch(), { "a b": "1", "a/b": "2", "grown-1": "3", ".DS_Store": "" });
    const names = readSamples({ inputs, args: [["-x"], []] }).map(({ name }) => name);
    expect(names.sort()).toEqual([
      "a-b-args-1-2.json",
      "a-b-args-1.json",
      "a-b-args-2-2.json",
      "a-b-args-2.json",
      "sample-grown-1-args-1.json",
      "sample-grown-1-args-2.json",
    ]);
  });

  test("a folder that is missing or empty is named", () => {
    const inputs = join(scratch(), "samples");
    expect(() => readSamples({ inputs, args: [] })).toThrow(`${inputs}: is missing`);
    mkdirSync(inputs);
    expect(() => readSamples({ inputs, args: [] })).toThrow(`${inputs} holds no file`);
  });

  test("{input} makes a sample a file, beside those of --files, and no sample is named as a test's run is", () => {
    const top = writeTree(scratch(), {
      "in/test-$&.md": "a",
      "in/-v": "b",
      "start/.toolrc": "c",
      "start/.git/HEAD": "",
    });
    mkdirSync(join(top, "start/out"));
    const args = [["--from={input}", "{input}.html"]];
    const samples = readSamples({ inputs: join(top, "in"), files: join(top, "start"), args });
    expect(samples.map(({ name, argv, stdin, files }) => [name, argv, stdin, files?.map(({ path }) => path)])).toEqual([
      ["-v.json", ["--from=./-v", "./-v.html"], "", ["out", ".toolrc", "-v"]],
      ["sample-test--.md.json", ["--from=test-$&.md", "test-$&.md.html"], "", ["out", ".toolrc", "test-$&.md"]],
    ]);
    expect(() => readSamples({ args })).toThrow("{input} in --args stands for each file of --inputs");
  });
});

test("--args has a shell's quotes, and expands nothing", () => {
  const { args } = addOptions({ to: "c", args: [String.raw` a 'b c'd "" "\"\n" \  $HOME * ;`, ""] });
  expect(args).toEqual([["a", "b cd", "", '"\\n', " ", "$HOME", "*", ";"], []]);
  expect(() => addOptions({ to: "c", args: ["it's"] })).toThrow("--args has an open quote");
  expect(() => addOptions({ grow: "-1" })).toThrow(/--to must name.*\n--grow must be a whole number/);
});
