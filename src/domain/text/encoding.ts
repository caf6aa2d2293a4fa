/**
 * Between bytes and text. Nothing is guessed: text is UTF-8, unless a byte-order mark says that it is UTF-16.
 *
 * A **stray byte** is one that is no part of UTF-8. In a string it is the lone surrogate U+DC00 plus its value, as in
 * Python's `surrogateescape`, so code can search and edit the C as text, and the compiler still gets the user's bytes.
 */

/** One character of valid UTF-8 past ASCII, else one stray byte, in text that was read as Latin-1. */
const CHARACTER_OR_BYTE =
  /[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|[\xe1-\xec\xee\xef][\x80-\xbf])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}|[\x80-\xff]/g;
const STRAY_BYTE = /([\udc80-\udcff])/u;

/** Loses nothing: `stringToBytes` gives the same bytes back. */
export function bytesToString(bytes: Buffer): string {
  const text = bytes.toString();
  if (!text.includes("\ufffd")) return text;
  return bytes.toString("latin1").replace(CHARACTER_OR_BYTE, (found) => {
    if (found.length > 1) return Buffer.from(found, "latin1").toString();
    return String.fromCharCode(0xdc00 + found.charCodeAt(0));
  });
}

export function stringToBytes(text: string): Buffer {
  if (!hasStrayBytes(text)) return Buffer.from(text);
  const pieces = text.split(STRAY_BYTE);
  return Buffer.concat(pieces.map((piece) => Buffer.from(piece, hasStrayBytes(piece) ? "latin1" : "utf8")));
}

export const hasStrayBytes = (text: string): boolean => STRAY_BYTE.test(text);

/** By its byte-order mark, which is dropped. Line ends and stray bytes stay. */
export function decodeText(bytes: Buffer): string {
  const mark = bytes.toString("hex", 0, 2);
  if (mark !== "fffe" && mark !== "feff") return bytesToString(bytes).replace(/^\ufeff+/, "");
  const units = Buffer.from(bytes.subarray(2, bytes.length - (bytes.length % 2)));
  return (mark === "feff" ? units.swap16() : units).toString("utf16le");
}

export const withUnixLineEnds = (text: string): string => text.replace(/\r\n?/g, "\n");

/** For a parser. Throws the line and the cause if it is not valid text: the caller knows the file. */
export function decodeValidText(bytes: Buffer): string {
  const text = withUnixLineEnds(decodeText(bytes));
  const invalid = isWideText(text) ? 0 : text.search(/\p{Surrogate}/u);
  if (invalid < 0) return text;
  throw new Error(describeInvalidText(lineNumberAt(text, invalid)));
}

/** A NUL at the start is of UTF-32, or of UTF-16 that has no mark. Neither is read. */
export const isWideText = (text: string): boolean => text.slice(0, 2).includes("\0");

export const WIDE_TEXT = "is not valid UTF-8, and seems to be UTF-16 or UTF-32. Save the file as UTF-8";

const describeInvalidText = (line: number): string => `line ${line} is not valid UTF-8. Save the file as UTF-8`;

/** The line, counted from 1, on which the character at `offset` stands. */
export const lineNumberAt = (text: string, offset: number): number => text.slice(0, offset).split("\n").length;

/** Goes before a text whose stray bytes are spelt out. */
export const NOT_UTF8 = "[not valid UTF-8]";

/**
 * Writes each stray byte as in `<0xff>`, which no neighbouring digit or backslash can change. In such a text, the `<` of
 * anything that only looks like one is spelt out too.
 */
export function spellStrayBytes(text: string): string {
  if (!hasStrayBytes(text)) return text;
  return text.replace(
    /[\udc80-\udcff]|<(?=0x[\da-f]{2}>)/giu,
    (found) => `<0x${(found.charCodeAt(0) % 256).toString(16)}>`,
  );
}

const SPELT = Array.from({ length: 256 }, (_, byte) => `<0x${byte.toString(16)}>`);
const LOOKS_SPELT = /<0x[\da-f]{2}>/iy;

/**
 * `spellStrayBytes` of `bytesToString`, for reading. Nothing is judged by it. It is made of every binary stream that is
 * loaded, and a regex's callback for each byte would take longer than to run the vectors.
 */
export function legibleBytes(given: Uint8Array): string {
  const bytes = Buffer.from(given.buffer, given.byteOffset, given.byteLength);
  const text = bytes.toString();
  if (!text.includes("\ufffd") || Buffer.from(text).equals(bytes)) return text;

  const latin1 = bytes.toString("latin1");
  const legible = Buffer.allocUnsafe("<0xff>".length * bytes.length);
  let length = 0;
  for (let at = 0; at < latin1.length;) {
    const byte = latin1.charCodeAt(at);
    const size = countPlainBytes(latin1, at);
    const piece = size === 0 ? (SPELT[byte] ?? "") : latin1.slice(at, at + size);
    for (let index = 0; index < piece.length; index++) legible[length++] = piece.charCodeAt(index);
    at += Math.max(1, size);
  }
  return legible.toString("utf8", 0, length);
}

const CHARACTER_OR_BYTE_HERE = new RegExp(CHARACTER_OR_BYTE, "y");

/** The length of the character at that place, or 0 for a byte that is spelt out. */
function countPlainBytes(latin1: string, at: number): number {
  if (latin1[at] === "<") {
    LOOKS_SPELT.lastIndex = at;
    return LOOKS_SPELT.test(latin1) ? 0 : 1;
  }
  if (latin1.charCodeAt(at) < 0x80) return 1;
  CHARACTER_OR_BYTE_HERE.lastIndex = at;
  CHARACTER_OR_BYTE_HERE.test(latin1);
  const size = CHARACTER_OR_BYTE_HERE.lastIndex - at;
  return size > 1 ? size : 0;
}
