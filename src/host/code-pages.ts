/** Tells text in another code page from Windows-1252. No file says which it is in, so the user must choose. */
import { isUtf8 } from "node:buffer";

/** By names that both `TextDecoder` and `iconv` know. */
const CODE_PAGES = ["Shift_JIS", "GBK", "Big5", "EUC-JP", "EUC-KR", "Windows-1251", "KOI8-R"];

// These patterns are for bytes that were read as Latin-1.
const RUN_PAST_ASCII = /[\x80-\xff]+/g;
/** Unassigned or all but unused in Windows-1252. In Shift-JIS they begin kana and common kanji. */
const NOT_WESTERN = /[\x81-\x83\x88\x8b\x8d\x8f\x90\x98\x9d]/;
const COMMONLY_WESTERN = /^[\x80-\xa0«»äöüßÄÖÜéèêàçñáíóúåæøÅÆØ]+$/;
/** The second byte of a character, which as a backslash would join two lines of C or spoil a string. */
const FALSE_BACKSLASH = /[\x81-\xfe]\\(?![abfnrtvux0-7"'\\/])/;

/** For bytes that are no form of Unicode. The answer names the line, the likely encodings and the remedy. */
export function whyNotWestern(bytes: Buffer): string | undefined {
  const lines = bytes.toString("latin1").split(/\r\n?|\n/);
  const legacy = lines.filter((line) => /[\x80-\xff]/.test(line) && !isUtf8(Buffer.from(line, "latin1")));
  const all = legacy.join("").replace(/[^\x80-\xff]/g, "").length;
  const foreign = legacy.flatMap(foreignRuns).join("").length;
  const culprit =
    foreign > all / 2
      ? legacy.find((line) => foreignRuns(line).length > 0)
      : legacy.find((line) => FALSE_BACKSLASH.test(line));
  if (culprit === undefined) return undefined;

  const sample = Buffer.from(culprit.slice(culprit.search(/[\x80-\xff]/)), "latin1");
  const readings = CODE_PAGES.filter((name) => decodes(bytes, name)).map(
    (name) => `${name} ${JSON.stringify(new TextDecoder(name).decode(sample).slice(0, 12))}`,
  );
  return (
    `line ${lines.indexOf(culprit) + 1} is not UTF-8, and does not look like Windows-1252. ` +
    `It may be ${readings.join(", ")} or another code page. Save it as UTF-8: iconv -f ENCODING -t UTF-8`
  );
}

/** Western text has an accent here and there among ASCII letters. Other scripts have whole words past ASCII. */
function foreignRuns(line: string): string[] {
  const runs = [...line.matchAll(RUN_PAST_ASCII)].filter(({ 0: run, index }) => {
    if (NOT_WESTERN.test(run)) return true;
    const isInWord = /[a-z]/i.test(line.charAt(index - 1) + line.charAt(index + run.length));
    return !COMMONLY_WESTERN.test(run) && new Set(run).size >= (isInWord ? 4 : 2);
  });
  return runs.map(([run]) => run);
}

function decodes(bytes: Buffer, encoding: string): boolean {
  try {
    // Unassigned codes become characters for private use.
    return !/\p{Co}/u.test(new TextDecoder(encoding, { fatal: true }).decode(bytes));
  } catch {
    return false;
  }
}
