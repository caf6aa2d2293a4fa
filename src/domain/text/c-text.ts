/**
 * Finds comments and literals in C. Unlike Rust's, its comments do not nest, it has no raw strings, a character literal
 * may be long, no literal runs past its line, and a backslash at the end of a line joins the next line to it.
 */
import { blankSpans, type Span } from "./rust-text.ts";

const SPLICE = /\\[ \t]*\r?\n/g;

const LINE_COMMENT = /\/\/.*/;
const BLOCK_COMMENT = /\/\*[^]*?(?:\*\/|$)/;
const STRING = /"(?:[^"\\\n]|\\.)*"/;
const CHARACTER = /'(?:[^'\\\n]|\\.)*'/;
/** Matched only to be passed over: the apostrophes of `1'000'000` open no literal. */
const NUMBER = /\b\d(?:'?\w)*/;
const TOKEN = new RegExp([LINE_COMMENT, BLOCK_COMMENT, STRING, CHARACTER, NUMBER].map((t) => t.source).join("|"), "g");

/** The text of each string and character literal, with its quotes. */
export function literalsInC(code: string): string[] {
  const joined = code.replace(SPLICE, "");
  const literals = spansIn(joined).filter(({ kind }) => kind === "string");
  return literals.map(({ start, end }) => joined.slice(start, end));
}

/** The code with its spliced lines joined, and spans of the given kinds turned to spaces. */
export function blankC(code: string, ...kinds: Span["kind"][]): string {
  const joined = code.replace(SPLICE, "");
  return blankSpans(joined, spansIn(joined), kinds);
}

/** As the compiler sees it: spliced lines are joined, and each comment is one space, however many lines it had. */
export function withoutCComments(code: string): string {
  return code.replace(SPLICE, "").replace(TOKEN, (token) => (token.startsWith("/") ? " " : token));
}

function spansIn(joined: string): Span[] {
  return [...joined.matchAll(TOKEN)].flatMap(({ 0: token, index }): Span[] => {
    if (/^\d/.test(token)) return [];
    return [{ kind: token.startsWith("/") ? "comment" : "string", start: index, end: index + token.length }];
  });
}
