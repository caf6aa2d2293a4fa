/** Finds comments and literals in Rust, so that a search can look inside or outside them. For C, see `c-text.ts`. */

/** Where a comment or a literal stands in source code. */
export interface Span {
  kind: "comment" | "string";
  start: number;
  end: number;
}

const OPENER = /\/\/|\/\*|\b[bc]?r(#*)"|"|'(?:\\(?:u\{\w+\}|x\w\w|.)|[^\\'\n])'/gu;
const OPENER_HERE = new RegExp(OPENER, "uy");

/** One at a time, since a runaway reply has hundreds of thousands. */
export function* commentsAndStrings(code: string): Iterable<Span> {
  const opener = new RegExp(OPENER);
  for (let match = opener.exec(code); match; match = opener.exec(code)) {
    const span = spanOpenedBy(match, code);
    yield span;
    opener.lastIndex = span.end;
  }
}

/** The comment or literal that begins exactly at `index`, if one does. */
export function spanAt(code: string, index: number): Span | undefined {
  OPENER_HERE.lastIndex = index;
  const match = OPENER_HERE.exec(code);
  return match ? spanOpenedBy(match, code) : undefined;
}

function spanOpenedBy({ 0: opener, 1: hashes, index }: RegExpExecArray, code: string): Span {
  const end = findSpanEnd(code, opener, hashes, index + opener.length);
  return { kind: opener.startsWith("/") ? "comment" : "string", start: index, end };
}

function findSpanEnd(code: string, opener: string, hashes: string | undefined, from: number): number {
  if (opener.startsWith("'")) return from;
  if (opener === "//" || hashes !== undefined) {
    const closer = opener === "//" ? "\n" : `"${hashes}`;
    const at = code.indexOf(closer, from);
    return at < 0 ? code.length : at + closer.trim().length;
  }
  const marks = opener === "/*" ? /\/\*|\*\//g : /\\.|"/gs;
  marks.lastIndex = from;
  let depth = 1;
  for (let mark = marks.exec(code); mark; mark = marks.exec(code)) {
    if (mark[0] === "/*") depth++;
    else if (!mark[0].startsWith("\\") && --depth === 0) return marks.lastIndex;
  }
  return code.length;
}

/** The code with spans of the given kinds turned to spaces. Positions and line numbers stay as they were. */
export function blank(code: string, ...kinds: Span["kind"][]): string {
  return blankSpans(code, commentsAndStrings(code), kinds);
}

const [LINE_FEED, SPACE] = [0x0a, 0x20];

/** The code with its spans of the given kinds turned to spaces. Positions and line numbers stay as they were. */
export function blankSpans(code: string, spans: Iterable<Span>, kinds: Span["kind"][]): string {
  // In place: to join the pieces as strings takes over twenty times the code's size.
  const units = new Uint16Array(code.length);
  const bytes = Buffer.from(units.buffer);
  bytes.write(code, "utf16le");
  for (const { kind, start, end } of spans) {
    if (!kinds.includes(kind)) continue;
    for (let at = start; at < end; at++) if (units[at] !== LINE_FEED) units[at] = SPACE;
  }
  return bytes.toString("utf16le");
}

const SILENCER =
  /\b(?:allow|expect|warn|deny|forbid)\s*\((?!unsafe_code\))[^()]*\)|\bclippy\b(?!\s*::)|\bclippy\s*::\s*cognitive_complexity\s*=[^\])]*/g;

/**
 * Points each lint level and limit of complexity at a lint that is off anyway, and makes `cfg(clippy)` false. So all
 * code is held to the same lints, whether it asks for fewer or for more. Lines stay put.
 */
export function withoutSilencers(code: string): string {
  const bare = blank(code, "comment", "string");
  let [result, copied] = ["", 0];
  for (const attribute of bare.matchAll(/#\s*!?\s*\[[^[\]]*\]/g)) {
    for (const found of attribute[0].matchAll(SILENCER)) {
      const start = attribute.index + found.index;
      const lineEnds = found[0].replace(/[^\n]/g, "");
      result += code.slice(copied, start) + (found[0] === "clippy" ? "any()" : `allow(${lineEnds}unused_results)`);
      copied = start + found[0].length;
    }
  }
  return result + code.slice(copied);
}
