import { execFileSync } from "node:child_process";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeText, readText, whyUndecodable } from "../../src/host/read-text.ts";
import { scratch, writeTree } from "../support/folders.ts";

const SEEDED = { seed: 1, numRuns: 300 };

function utf32(text: string): Buffer {
  return Buffer.from(Uint32Array.from([...text], (character) => character.codePointAt(0) ?? 0).buffer);
}

const ENCODERS: Record<string, (text: string) => Buffer> = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-16LE": (text) => Buffer.from(text, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(text, "utf16le").swap16(),
  "UTF-32LE": utf32,
  "UTF-32BE": (text) => utf32(text).swap32(),
};

test.each(Object.entries(ENCODERS))("%s reads the same with any line ends, with or without a mark", (_, encode) => {
  const lines = fc.array(fc.string({ unit: fc.constantFrom(...'ab {}"\t;é€ß中一😀') }));
  fc.assert(
    fc.property(lines, fc.constantFrom("\n", "\r\n", "\r"), fc.constantFrom("", "\uFEFF"), (rest, end, mark) => {
      const all = ["/* c */", ...rest];
      expect(decodeText(encode(mark + all.join(end)))).toBe(all.join("\n"));
    }),
    SEEDED,
  );
});

test("bytes that are not UTF-8 are Windows-1252", () => {
  expect(decodeText(Buffer.from([0x63, 0xe9, 0x20, 0x80, 0x93, 0x94, 0x9f]))).toBe("cé €“”Ÿ");
});

test.each([
  ["Shift_JIS", "8b40945c", "機能"],
  ["Shift_JIS", "955c", "表"],
  ["Shift_JIS", "82b182f182c982bf82cd", "こんにちは"],
  ["GBK", "b9a6c4dc", "功能"],
  ["Big5", "a55cafe0", "功能"],
  ["EUC-KR", "b1e2b4c9", "기능"],
  ["Windows-1251", "cff0e8e2e5f2", "Привет"],
  ["KOI8-R", "f0d2c9d7c5d4", "Привет"],
])("a comment in %s (%s) is not taken for Windows-1252", (name, hex, text) => {
  const why = whyUndecodable(Buffer.concat([Buffer.from("int a;\r\n// "), Buffer.from(hex, "hex"), Buffer.from("\n")]));
  expect(why).toMatch(/^line 2 is not UTF-8/);
  expect(why).toContain(`${name} "${text}"`);
});

test.each(["größe", "ação", "þýðing", '"äöüß"', "« é »", "© 1999 ····", '"\x93a\x94\\n"', "5 \x80 ± 2 °C"])(
  "%s is Western",
  (text) => expect(whyUndecodable(Buffer.from(text, "latin1"))).toBeUndefined(),
);

test("one stray byte in UTF-8 is named, where it would garble every accent", () => {
  const bytes = Buffer.concat([Buffer.from("größe café\n"), Buffer.from([0xe9])]);
  expect(whyUndecodable(bytes)).toMatch(/^line 2 is not UTF-8, though other text/);
});

test("a stray NUL does not turn UTF-8 into UTF-16", () => {
  expect(decodeText(Buffer.from("int a;\0int b;\n"))).toBe("int a;\0int b;\n");
});

test("a short line of UTF-16 is not taken for UTF-32", () => {
  expect(decodeText(Buffer.from("a\n", "utf16le"))).toBe("a\n");
});

test("any bytes decode, to text without a carriage return", () => {
  const bytes = fc.array(fc.oneof(fc.constantFrom(0, 13, 0xfe, 0xff), fc.nat(255)));
  fc.assert(
    fc.property(bytes, (values) => !decodeText(Uint8Array.from(values)).includes("\r")),
    SEEDED,
  );
});

test("readText decodes a file, and refuses a FIFO without waiting", async () => {
  const root = writeTree(scratch(), { "a.toml": Buffer.from("\uFEFFa = 1\r\n", "utf16le") });
  execFileSync("mkfifo", [join(root, "pipe")]);
  expect(await readText(join(root, "a.toml"))).toBe("a = 1\n");
  await expect(readText(join(root, "pipe"))).rejects.toThrow("not a regular file");
});
