import { isUtf8 } from "node:buffer";
import fc from "fast-check";
import { expect, test } from "vitest";
import { buildFileText } from "../../src/corpus/build-file.ts";
import { readProgram } from "../../src/corpus/read-program.ts";
import { parseVector } from "../../src/corpus/vectors/parse-vector.ts";
import { buildSystemOf } from "../../src/domain/build-system.ts";
import { Program } from "../../src/domain/program.ts";
import { vectorText } from "../../src/domain/text/vector-text.ts";
import type { Model } from "../../src/domain/calls/model.ts";
import { legibleBytes } from "../../src/domain/text/encoding.ts";
import { exactStream, stdinBytes, withStdin } from "../../src/domain/vector.ts";
import { withAbsolutePaths, withPlainCompilerNames } from "../../src/grading/build/project/compiler-wrappers.ts";
import { toSettings } from "../../src/config/run-settings.ts";
import { resolveOptions } from "../../src/config/resolve-options.ts";
import { migrate } from "../../src/store/migrate/index.ts";
import { promptFor } from "../../src/translators/prompt.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { doubler, type Tree } from "../support/programs.ts";

const read = (more: Tree) =>
  readProgram(
    { path: writeTree(scratch(), { ...doubler(), ...more }), name: "p", collection: "c", type: "executable" },
    {},
  );
const parse = (text: string) => parseVector("v", text, "executable");
const settingsFor = async (flags: Record<string, string>) => toSettings(await resolveOptions(flags, "library"));

test("any bytes survive a vector's file, which has base64 only if it must", () => {
  const earlier = withStdin(parse("{}"), Buffer.from([0xfe]));
  const anyBytes = fc.oneof(fc.uint8Array(), fc.string({ unit: "binary" })).map((value) => Buffer.from(value));
  fc.assert(
    fc.property(anyBytes, (bytes) => {
      const stderr = isUtf8(bytes) ? { pattern: bytes.toString(), isRegex: false } : exactStream(bytes);
      const vector = { ...withStdin(earlier, bytes), stderr };
      expect(parse(vectorText(vector))).toEqual(vector);
      expect(stdinBytes(vector)).toEqual(bytes);
      expect(vectorText(vector).includes("base64")).toBe(!isUtf8(bytes));
    }),
    { seed: 1 },
  );
});

test("only stray bytes are spelt out", () => {
  expect(legibleBytes(Buffer.from("61c3a9fff09f9880eda080", "hex"))).toBe("aé<0xff>😀<0xed><0xa0><0x80>");
});

test.each([
  ['{"stdin_base64":"*"}', /stdin_base64.*is not base64/],
  ['{"stdin":"","stdin_base64":""}', /both stdin and stdin_base64/],
  ['{"stdout":{"base64":"","pattern":""}}', /stdout.*no pattern/],
  ['{"stdout":{"base64":"","is_regex":true}}', /stdout.*no regex/],
])("%s is refused", (text, cause) => expect(() => parse(text)).toThrow(cause));

test.each<[string, string | Buffer, RegExp]>([
  ["build.json", '{"cflag":[]}', /^build\.json: .*cflag/],
  ["build.json", '{"cflags":"-O2"}', /^build\.json: .*cflags/],
  ["test_case/a.h", Buffer.from("int a;", "utf16le"), /^test_case\/a\.h: is not valid UTF-8, and seems to be UTF-16/],
  ["build.json", "{", /^build\.json: is not valid JSON/],
  ["build.json", Buffer.from('{\n"binary":"\xe9"}', "latin1"), /^build\.json: line 2 is not valid UTF-8/],
  [
    "test_vectors/1.json",
    Buffer.from('{"stdin":"\xb9\xa6\xc4\xdc"}', "latin1"),
    /^test_vectors\/1\.json: line 1 is not valid UTF-8/,
  ],
])("a bad %s is named", (path, content, cause) => expect(read({ [path]: content })).rejects.toThrow(cause));

test("a model is shown the Makefile and the flags", async () => {
  const flags = buildFileText({ cflags: ["-DFROM_FLAGS"] }) ?? "";
  const program = await read({ "build.json": flags, "test_case/Makefile": "CFLAGS = -DFROM_MAKE\n" });
  expect(promptFor({} as Model, program).user).toMatch(/-DFROM_MAKE.*-DFROM_FLAGS/s);
});

test("a stored program keeps the build that it began with", async () => {
  const program = await read({ "test_case/Makefile": "CFLAGS = -DFROM_MAKE\n" });
  const buildOf = (stored: object) => buildSystemOf(Program.parse(migrate("records/programs/a.json", stored)).c);
  expect(buildOf(program)).toBe("cc");
  expect(buildOf({ ...program, c: { ...program.c, make: true } })).toBe("make");
  expect(buildOf({ ...program, formatVersion: 4 })).toBe("make");
});

test("packages are sorted, and must be names", async () => {
  expect((await settingsFor({ packages: "m4, bison,m4" })).packages).toEqual(["bison", "m4"]);
  await expect(settingsFor({ packages: "zlib dev" })).rejects.toThrow("must be Debian packages");
});

test("a Makefile's compiler loses its path and version, and nothing else does", () => {
  expect(withPlainCompilerNames("CC=/usr/bin/gcc-13 -O2\n\t@x86_64-linux-gnu-gcc a.c")).toBe("CC=gcc -O2\n\t@gcc a.c");
  const others = "AR = gcc-ar\ninclude build/gcc\nall: main.cc $(OUT)/cc\n";
  expect(withPlainCompilerNames(others)).toBe(others);
});

test("the folders in a program's flags start from its source", () => {
  expect(withAbsolutePaths(["-Ia", "-L", "b", "-I/c", "-DX"], "/s")).toEqual(["-I/s/a", "-L", "/s/b", "-I/c", "-DX"]);
});
