import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ProgramReader } from "../../src/corpus/program-reader.ts";
import { readProgram, type SourceChoice } from "../../src/corpus/read-program.ts";
import { isReadByMake } from "../../src/domain/build-system.ts";
import { bytesOf, type File } from "../../src/domain/files.ts";
import { Program } from "../../src/domain/program.ts";
import { scratch, writeTree } from "../support/folders.ts";

const C = { "test_case/src/main.c": "int main() {}\n" };
const CRAT = {
  "translated_rust/src/main.rs": "fn main() {}",
  "translated_rust/build.rs": "",
  "translated_rust/target/a.rs": "",
};
const RAW = { "dst/aux/lib.rs": "", "dst/driver/src/raw.rs": "fn main() {}" };

const folder = (files: Record<string, string | Buffer>) => writeTree(join(scratch(), "B01", "p"), files);
const read = (path: string, choice: SourceChoice = {}, name = "p") =>
  readProgram({ path, name, collection: "B01", type: "executable" }, choice);
const paths = (files: File[] = []) => files.map(({ path }) => path);

test.each<[string, Record<string, string>, SourceChoice, string, string]>([
  ["translated_rust/ comes first", { ...C, ...CRAT, ...RAW }, { fromC2rust: true }, "crat", "src/main.rs"],
  ["dst/ is used when asked for", { ...C, ...RAW }, { fromC2rust: true }, "c2rust", "src/raw.rs"],
  ["dst/ is otherwise passed over", { ...C, ...RAW }, {}, "c", "src/main.c"],
  ["--from-c forces the C", { ...C, ...CRAT }, { fromC: true }, "c", "src/main.c"],
])("%s", async (_, files, choice, sourceType, path) => {
  const program = Program.parse(await read(folder(files), choice));
  expect([program.sourceType, paths(program.source)]).toEqual([sourceType, [path]]);
  expect(program.c && program.mechanical).toBeDefined();
});

test("a program with no usable source says what is lacking", async () => {
  await expect(read(folder(RAW))).rejects.toThrow("--from-c2rust");
  await expect(read(folder(CRAT), { fromC: true })).rejects.toThrow("test_case: no C source");
  await expect(read(folder({ "test_case/lib.c": "int f();" }), {}, "p_lib")).rejects.toThrow("runner: is missing");
});

test("source is the code and what it includes, never build files or harnesses", async () => {
  const program = await read(
    folder({
      "test_case/src/main.c": '#include "../data/a.tbl"\n#include "CMakeLists.txt"\n',
      "test_case/data/a.tbl": "# include <b.def>",
      "test_case/inc/b.def": "1",
      "test_case/inc/lib.h": "",
      "test_case/README.md": "",
      "test_case/CMakeLists.txt": "",
      "test_case/test_harness/check.c": "",
      "test_case/build/CMakeCache.txt": "",
      "test_case/build/probe.c": "",
      "test_case/src/._main.c": "",
      "test_case/logo.png": Buffer.from([0x89, 0, 2]),
    }),
  );
  expect(paths(program.source)).toEqual(["data/a.tbl", "inc/b.def", "inc/lib.h", "src/main.c"]);
  expect(program.c?.files).toContainEqual({ path: "logo.png", content: "iQAC", encoding: "base64" });
  expect(paths(program.c?.files)).not.toContain("build/probe.c");
});

test("the snapshot is the same wherever and however the files were saved", async () => {
  const files = { "test_case/a.c": "// é\nint main() {}\n", "test_vectors/1.json": '{\n"stdin":"é"}' };
  const saved = (encode: (text: string) => Buffer) =>
    read(folder(Object.fromEntries(Object.entries(files).map(([path, text]) => [path, encode(text)]))));
  const clean = JSON.stringify(await read(folder(files)));
  expect(JSON.stringify(await saved((text) => Buffer.from(`\ufeff${text}`)))).toBe(clean);
  expect(JSON.stringify(await saved((text) => Buffer.from(`\ufeff${text}`, "utf16le")))).toBe(clean);
});

test("the C and its data keep their bytes, and only what its tools could not read is changed", async () => {
  const latin1 = (text: string) => Buffer.from(text, "latin1");
  const utf16 = (text: string) => Buffer.from(`\ufeff${text}`, "utf16le");
  const kept = {
    "a.c": latin1(
      '/* \xcf\xf0\xe8\xe2\xe5\xf2 */\r\n#include "table.txt"\r\nchar c = \'\xe4\', *s = "\xc3\xa9\x95\\\\";\r\n',
    ),
    "data.txt": utf16("a\r\n"),
    "lines.txt": Buffer.from("\ufeffa\r\n"),
    "lf.sh": Buffer.from("#!/bin/sh\nprintf 'a\r\n'\n"),
  };
  const saved = { Makefile: latin1("a: # \xe9\r\n"), gen: "\ufeff#!/bin/sh\r\ntrue\r\n", "table.txt": utf16("1,") };
  const usable = {
    Makefile: latin1("a: # \xe9\n"),
    gen: Buffer.from("#!/bin/sh\ntrue\n"),
    "table.txt": Buffer.from("1,"),
  };
  const tree = Object.entries({ ...kept, ...saved }).map(([name, bytes]) => [`test_case/${name}`, bytes]);
  const { c, source } = await read(folder(Object.fromEntries(tree)));
  expect(Object.fromEntries(c.files.map((file) => [file.path, bytesOf(file)]))).toEqual({ ...kept, ...usable });
  expect(paths(source)).toEqual(["a.c", "table.txt"]);
});

test("a test_case that is shared with a sibling is read, and its loops and FIFOs are passed over", async () => {
  const root = folder({ "test_vectors/1.json": "{}", "../q/test_case/src/main.c": C["test_case/src/main.c"] });
  const shared = join(root, "../q/test_case");
  symlinkSync("..", join(shared, "src/up"));
  execFileSync("mkfifo", [join(shared, "pipe")]);
  symlinkSync(shared, join(root, "test_case"));
  expect(paths((await read(root)).c?.files)).toEqual(["src/main.c"]);
  execFileSync("mkfifo", [join(shared, "pipe.c")]);
  await expect(read(root)).rejects.toThrow("test_case/pipe.c: is not a regular file");
});

test("no symlink brings a vector into the source", async () => {
  const answer = '{"stdout":{"pattern":"ANSWER"}}';
  const root = folder({
    ...C,
    "test_vectors/1.json": answer,
    "kept/2.json": answer,
    "../q/test_vectors/1.json": answer,
  });
  symlinkSync("../kept/2.json", join(root, "test_vectors/2.json"));
  const links = {
    "a.h": "test_vectors/1.json",
    "b.h": "kept/2.json",
    "c.h": "../q/test_vectors/1.json",
    all: "test_vectors",
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(`../${target}`, join(root, "test_case", name));
  const { vectors, ...rest } = await read(root);
  expect(vectors).toHaveLength(2);
  expect(JSON.stringify(rest)).not.toContain("ANSWER");
});

test("the preset's variables include inherited ones, the earlier parent winning", async () => {
  const configurePresets = [
    { name: "a", cacheVariables: { HASH: "sha2", GONE: "1", FAST: true } },
    { name: "b", cacheVariables: { HASH: "shake", BITS: { type: "STRING", value: "128" } } },
    { name: "test", inherits: ["a", "b"], cacheVariables: { GONE: null } },
  ];
  const { c } = await read(
    folder({ ...C, "CMakeLists.txt": "", "CMakePresets.json": JSON.stringify({ configurePresets }) }),
  );
  expect(c?.variables).toEqual({ HASH: "sha2", FAST: "TRUE", BITS: "128" });
  expect(paths(c?.outerFiles)).toEqual(["CMakeLists.txt", "CMakePresets.json"]);
});

test.each(["{", '{"configurePresets":[{"name":"test","inherits":"test"}]}'])(
  "the presets %s are refused",
  async (text) => {
    await expect(read(folder({ ...C, "CMakePresets.json": text }))).rejects.toThrow(/^CMakePresets.json: /);
  },
);

test("an executable follows the rules of the nearest tools/cando2", async () => {
  const root = folder(C);
  expect((await read(root)).rules).toBe("bundled");
  expect((await read(writeTree(root, { "../../tools/cando2/Cargo.toml": "" }))).rules).toBe("older");
  expect((await read(writeTree(root, { "../../tools/cando2/src/cli.rs": "" }))).rules).toBe("newer");
});

test.each(["makefile.c", "src/Makefile_parser.h"])("%s is C, and is not edited as a Makefile is", async (path) => {
  const content = 'char *compiler = "/usr/bin/gcc";\r\n';
  expect((await read(folder({ [`test_case/${path}`]: content }))).source).toEqual([{ path, content }]);
  expect(isReadByMake(path)).toBe(false);
});

test("a file whose name is not UTF-8 is not said to be missing", () => {
  const asNodeListsIt = Buffer.from("caf\xe9.txt", "latin1").toString();
  expect(() => new ProgramReader(folder(C)).bytes(asNodeListsIt)).toThrow("has a name that is not valid UTF-8");
});
