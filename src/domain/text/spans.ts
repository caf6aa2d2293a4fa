/** Where a comment or a literal stands in source code. `rust-text.ts` and `c-text.ts` find them. */
export interface Span {
  kind: "comment" | "string";
  start: number;
  end: number;
}

/** The code with its spans of the given kinds turned to spaces. Positions and line numbers stay as they were. */
export function blankSpans(code: string, spans: Span[], kinds: Span["kind"][]): string {
  let result = "";
  for (const span of spans) {
    if (!kinds.includes(span.kind)) continue;
    result += code.slice(result.length, span.start) + code.slice(span.start, span.end).replace(/[^\n]/g, " ");
  }
  return result + code.slice(result.length);
}
