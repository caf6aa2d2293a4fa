/** One character of valid UTF-8 past ASCII, else one stray byte, in text that was read as Latin-1. */
const CHARACTER_OR_BYTE =
  /[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|[\xe1-\xec\xee\xef][\x80-\xbf])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}|[\x80-\xff]/g;

/** Text for reading, in which each byte that is not part of UTF-8 is written as `<0xff>`. Nothing is judged by it. */
export function legibleBytes(bytes: Uint8Array): string {
  const marked = Buffer.from(bytes)
    .toString("latin1")
    .replace(CHARACTER_OR_BYTE, (found) => (found.length > 1 ? found : `<0x${found.charCodeAt(0).toString(16)}>`));
  return Buffer.from(marked, "latin1").toString();
}
