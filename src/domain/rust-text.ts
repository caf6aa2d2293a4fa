/** Finds comments and literals in Rust or C text, so that a search can look inside or outside them. */

export interface Span {
  kind: "comment" | "string";
  start: number;
  end: number;
}

const OPENER = /\/\/|\/\*|\b[bc]?r(#*)"|"|'(?:\\(?:u\{\w+\}|x\w\w|.)|[^\\'\n])'/gu;

export function commentsAndStrings(code: string): Span[] {
  const spans: Span[] = [];
  const opener = new RegExp(OPENER);
  for (let match = opener.exec(code); match; match = opener.exec(code)) {
    const end = endOf(code, match[0], match[1], opener.lastIndex);
    spans.push({ kind: match[0].startsWith("/") ? "comment" : "string", start: match.index, end });
    opener.lastIndex = end;
  }
  return spans;
}

function endOf(code: string, opener: string, hashes: string | undefined, from: number): number {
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
  let result = "";
  for (const span of commentsAndStrings(code)) {
    if (!kinds.includes(span.kind)) continue;
    result += code.slice(result.length, span.start) + code.slice(span.start, span.end).replace(/[^\n]/g, " ");
  }
  return result + code.slice(result.length);
}
