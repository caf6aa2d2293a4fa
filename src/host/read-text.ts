/** The one place that decodes users' files, so that a file means the same however it was saved. */
import { isUtf8 } from "node:buffer";
import { constants } from "node:fs";
import { open } from "node:fs/promises";
import { whyNotWestern } from "./code-pages.ts";

type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "utf-32le" | "utf-32be" | "windows-1252";

// UTF-32 comes first: its little-endian mark begins with UTF-16's.
const MARKS: [hex: string, Encoding][] = [
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
  ["efbbbf", "utf-8"],
];

// Bytes 0x80 to 0x9f. Some releases of Node's own decoder take Windows-1252 for Latin-1.
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

/** UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, else Windows-1252. Every line end becomes LF. */
export function decodeText(bytes: Uint8Array): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  return decode(buffer, encodingOf(buffer))
    .replace(/^\uFEFF+/, "")
    .replace(/\r\n?/g, "\n");
}

/** Why `decodeText` would garble these bytes. */
export function whyUndecodable(bytes: Buffer): string | undefined {
  return encodingOf(bytes) === "windows-1252" ? (whyDamagedUtf8(bytes) ?? whyNotWestern(bytes)) : undefined;
}

/** Text in a code page has a pair of bytes that is UTF-8 only now and then. */
function whyDamagedUtf8(bytes: Buffer): string | undefined {
  const text = bytes.toString();
  const strays = text.match(/\uFFFD/g)?.length ?? 0;
  const characters = text.match(/[^\p{ASCII}\uFFFD]/gu)?.length ?? 0;
  return characters > 2 * strays ? mixedEncodings(bytes) : undefined;
}

function mixedEncodings(bytes: Buffer): string {
  const lines = bytes.toString("latin1").split("\n");
  const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, "latin1"))) + 1;
  return `line ${line} is not UTF-8, though other text in the file is. Save it as UTF-8.`;
}

export async function readText(path: string): Promise<string> {
  return decodeText(await readBytes(path));
}

/** For settings and prompts, where one stray byte would otherwise turn every accent into two other letters. */
export async function readUnmixedText(path: string): Promise<string> {
  const bytes = await readBytes(path);
  const hasUtf8 = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2}/.test(bytes.toString("latin1"));
  if (!hasUtf8 || encodingOf(bytes) !== "windows-1252") return decodeText(bytes);
  throw new Error(mixedEncodings(bytes));
}

async function readBytes(path: string): Promise<Buffer> {
  // Opening a FIFO would otherwise wait for a writer.
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    if (!(await file.stat()).isFile()) throw new Error(`${path} is not a regular file.`);
    return await file.readFile();
  } finally {
    await file.close();
  }
}

function encodingOf(bytes: Buffer): Encoding {
  const start = bytes.toString("hex", 0, 4);
  const marked = MARKS.find(([mark]) => start.startsWith(mark));
  if (marked) return marked[1];
  const wide = bytes.includes(0) ? (unmarkedUtf32(bytes) ?? unmarkedUtf16(bytes)) : undefined;
  return wide ?? (isUtf8(bytes) ? "utf-8" : "windows-1252");
}

function unmarkedUtf32(bytes: Buffer): Encoding | undefined {
  if (bytes.length % 4 !== 0) return undefined;
  // Planes 4 to 13 are empty, and are what a letter and a line end in UTF-16 look like.
  const isCharacter = (unit: number) => (unit > 0 && unit < 0x40000) || (unit >= 0xe0000 && unit <= 0x10ffff);
  return (["utf-32le", "utf-32be"] as const).find((encoding) => units32(bytes, encoding).every(isCharacter));
}

function unmarkedUtf16(bytes: Buffer): Encoding | undefined {
  if (bytes.length % 2 !== 0) return undefined;
  const isAscii = (unit: number) => unit > 0 && unit < 0x80;
  let [little, big] = [0, 0];
  for (let at = 0; at < bytes.length; at += 2) {
    if (isAscii(bytes.readUInt16LE(at))) little++;
    else if (isAscii(bytes.readUInt16BE(at))) big++;
    else if (bytes.readUInt16LE(at) === 0) return undefined;
  }
  if (little + big === 0) return undefined;
  // One stray NUL does not make UTF-16 of a file that is good UTF-8.
  const startsWide = bytes[0] === 0 || bytes[1] === 0;
  if (!startsWide && Math.max(little, big) * 4 <= bytes.length && isUtf8(bytes)) return undefined;
  return little >= big ? "utf-16le" : "utf-16be";
}

function units32(bytes: Buffer, encoding: "utf-32le" | "utf-32be"): Uint32Array {
  const units = new Uint32Array(Math.floor(bytes.length / 4));
  return units.map((_, index) =>
    encoding === "utf-32le" ? bytes.readUInt32LE(index * 4) : bytes.readUInt32BE(index * 4),
  );
}

function decode(bytes: Buffer, encoding: Encoding): string {
  switch (encoding) {
    case "windows-1252":
      return bytes.toString("latin1").replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80));
    case "utf-32le":
    case "utf-32be":
      return Array.from(units32(bytes, encoding), (unit) => String.fromCodePoint(unit > 0x10ffff ? 0xfffd : unit)).join(
        "",
      );
    default:
      return new TextDecoder(encoding).decode(bytes);
  }
}
