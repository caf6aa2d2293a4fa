import { execFileSync } from "node:child_process";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { bytesOf, createFile, File } from "../../src/domain/files.ts";
import { bytesToString, decodeValidText, legibleBytes, spellStrayBytes } from "../../src/domain/text/encoding.ts";
import { readText } from "../../src/host/read-text.ts";
import { scratch, writeTree } from "../support/folders.ts";

const SEEDED = { seed: 1, numRuns: 300 };
const latin1 = (text: string) => Buffer.from(text, "latin1");

/** Text, stray bytes, and what could be taken for either. */
const AWKWARD_BYTES = fc
  .array(
    fc.oneof(
      fc.uint8Array({ maxLength: 3 }).map((bytes) => Buffer.from(bytes)),
      fc
        .constantFrom("é", "😀", "\u{10080}", "\ufffd", "\ufeff", "\r\n", "\\", "<0xe9>", "<0x", "e9")
        .map((text) => Buffer.from(text)),
    ),
  )
  .map((pieces) => Buffer.concat(pieces));

test("any bytes survive a stored file", () => {
  const stored = (bytes: Buffer) =>
    File.parse(JSON.parse(Buffer.from(JSON.stringify(createFile("a", bytes))).toString()));
  fc.assert(
    fc.property(AWKWARD_BYTES, (bytes) => bytesOf(stored(bytes)).equals(bytes)),
    SEEDED,
  );
});

test("a reader can get the bytes back from how they are spelt", () => {
  fc.assert(
    fc.property(AWKWARD_BYTES, (some) => {
      const bytes = Buffer.concat([some, latin1("\xff")]);
      const pieces = legibleBytes(bytes).split(/<0x([\da-f]{2})>/);
      expect(Buffer.concat(pieces.map((piece, index) => Buffer.from(piece, index % 2 ? "hex" : "utf8")))).toEqual(
        bytes,
      );
    }),
    SEEDED,
  );
  expect(legibleBytes(latin1("\xe9a \x95\\n"))).toBe("<0xe9>a <0x95>\\n");
  expect(legibleBytes(Buffer.from("<0xe9> é"))).toBe("<0xe9> é");
});

test.each<[string, (text: string) => Buffer]>([
  ["UTF-8", (text) => Buffer.from(text)],
  ["UTF-8 with a mark", (text) => Buffer.from(`\ufeff${text}`)],
  ["UTF-16LE", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  ["UTF-16BE", (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
])("%s reads the same with any line ends", (_, encode) => {
  const lines = ["/* c */", "é € 中 😀 \ufffd", ""];
  for (const end of ["\n", "\r\n", "\r"]) expect(decodeValidText(encode(lines.join(end)))).toBe(lines.join("\n"));
});

test.each([
  ["Latin-1", latin1("a\r\ncaf\xe9"), 2],
  ["one stray byte among accents", Buffer.concat([Buffer.from("größe\ncafé\n"), latin1("\xe9")]), 3],
  ["UTF-16 with no mark", Buffer.from("a = 1", "utf16le"), 1],
  ["UTF-32", Buffer.from("fffe000061000000", "hex"), 1],
])("%s is refused with its line", (_, bytes, line) => {
  expect(() => decodeValidText(bytes)).toThrow(`line ${line} is not valid UTF-8`);
});

test("readText decodes a file, and refuses a FIFO without waiting", async () => {
  const root = writeTree(scratch(), { "a.toml": Buffer.from("\uFEFFa = 1\r\n", "utf16le") });
  execFileSync("mkfifo", [join(root, "pipe")]);
  expect(await readText(join(root, "a.toml"))).toBe("a = 1\n");
  await expect(readText(join(root, "pipe"))).rejects.toThrow("not a regular file");
});

test("bytes are made legible as their string would be", () => {
  const texts = ["a", "<", "<0xff>", "<0XAb>", "<0xf>", "é", "€", "😀", "\ufffd", "\ufeff"];
  const strays = ["80", "ff", "c3", "c0af", "e282", "eda080", "f4908080"].map((hex) => Buffer.from(hex, "hex"));
  const pieces = [...texts.map((text) => Buffer.from(text)), ...strays];
  const all = pieces.flatMap((a) => pieces.flatMap((b) => pieces.map((c) => Buffer.concat([a, b, c]))));
  expect(all.map(legibleBytes)).toEqual(all.map((bytes) => spellStrayBytes(bytesToString(bytes))));
});
