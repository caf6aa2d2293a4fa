/** Finds the code in a reply as models write it: in fences that are indented, quoted or never closed, or in none. */
import { blank, spanAt } from "../../domain/text/rust-text.ts";
import { lineBefore, pathInTitle } from "./path-line.ts";
import { endsInLiteral, hasFunction, isBalanced, ITEM } from "./rust-syntax.ts";

export interface Block {
  code: string;
  /** The fence's label in lower case; empty when there is none. */
  label: string;
  /** The opening fence's line: where it starts in the text, and what follows the mark, as it was written. */
  opening?: { lineStart: number; info: string };
  /** It has its closing fence. */
  closed: boolean;
  /** Where its code stands in the text, margins included. */
  start: number;
  end: number;
}

interface Fence {
  mark: string;
  /** What stands before the mark on its line. */
  prefix: string;
  label: string;
  info: string;
  /** Where the mark is. */
  at: number;
  nextLine: number;
}

export const RUST_LABEL = /^[{.]*(rust|rs)\b|\.rs\b/;

/** How many fence-like lines one program may hold in its literals. The bound keeps the time linear. */
const INNER_FENCES = 64;
/** Indentation, block quotes and a list's bullet. */
const MARGIN = /^[ \t>]*(?:(?:[-*]|\d+\.) +)?$/;
/** Such as `</code>`. It is no label. */
const TRAILING_TAGS = /^(?: *(?:<[^<>]+>|\[\/\w+\]))+$/;

/** `unfenced` is the Rust that stands outside every fence. */
export function findBlocks(text: string): { fenced: Block[]; unfenced: Block[] } {
  const fences = withoutQuotedFences(findFences(text), text);
  const fenced: Block[] = [];
  const unfenced: Block[][] = [];
  let from = 0;
  for (let index = 0, opener = fences[0]; opener; opener = fences[index]) {
    unfenced.push(findUnfenced(text.slice(from, opener.at), from));
    index = findCloser(index, fences, text);
    const closer = fences[index];
    // A labelled fence closes nothing: the model has begun another block.
    const closed = closer?.label === "";
    const start = opener.nextLine;
    let end = text.length;
    if (closer) end = closed && !MARGIN.test(closer.prefix) ? closer.at : closer.at - closer.prefix.length;
    const code = withoutMargin(text.slice(start, end), opener);
    const opening = { lineStart: opener.at - opener.prefix.length, info: opener.info };
    fenced.push({ code, label: opener.label, opening, closed, start, end });
    from = closed ? closer.nextLine : end;
    if (closed) index++;
  }
  unfenced.push(findUnfenced(text.slice(from), from));
  return { fenced, unfenced: unfenced.flat() };
}

/** Models leave labels out and get them wrong, so a block with no Rust label is judged by what it holds. */
export function isRust({ code, label }: Block): boolean {
  if (RUST_LABEL.test(label)) return code.trim() !== "";
  // Rust has a fence only in a comment or a string, so this is a document that quotes some.
  if (/^\s*```/m.test(blank(code, "comment", "string"))) return false;
  if (/^(diff|patch)/.test(label) || !hasFunction(code)) return false;
  const uncommented = blank(code, "comment");
  if (ITEM.test(uncommented.trimStart())) return true;
  return label === "" && uncommented.split("\n").some((line) => ITEM.test(line));
}

function findFences(text: string): Fence[] {
  const fences: Fence[] = [];
  for (const { 0: line, index } of text.matchAll(/[^\n]+/g)) {
    const fence = fenceOn(line, index);
    if (fence) fences.push(fence);
  }
  return fences;
}

function fenceOn(line: string, lineStart: number): Fence | undefined {
  const match = /`{3,}|~{3,}/.exec(line);
  if (!match) return undefined;
  const [mark] = match;
  const prefix = line.slice(0, match.index);
  const rest = line
    .slice(match.index + mark.length)
    .trimEnd()
    .replace(TRAILING_TAGS, "");
  const label = /^ ?\S+$|^\S/.test(rest) ? rest.trim().toLowerCase() : "";
  const fence = { mark, prefix, label, info: rest, at: lineStart + match.index, nextLine: lineStart + line.length + 1 };
  if (MARGIN.test(prefix)) return rest.includes("```") ? undefined : fence;

  // In the middle of a line, only a fence that opens Rust or directly follows it counts.
  const isInComment = /(^|\s)\/\//.test(prefix);
  const touchesRust = rest ? /^(rust|rs)$/.test(label) : /[};] ?$/.test(prefix);
  return touchesRust && !isInComment ? fence : undefined;
}

function withoutMargin(code: string, { prefix }: Fence): string {
  if (prefix === "" || !MARGIN.test(prefix)) return code;
  const margin = new RegExp(`^[ \\t${prefix.includes(">") ? ">" : ""}]{0,${prefix.length}}`);
  const lines = code.split("\n");
  return lines.map((line) => line.replace(margin, "")).join("\n");
}

/** The index of the fence that ends a block: the first of its kind that is not inside a string or a comment. */
function findCloser(opening: number, fences: Fence[], text: string): number {
  const opener = fences[opening];
  if (!opener) return fences.length;
  const isSameKind = (index: number) => fences[index]?.mark[0] === opener.mark[0];
  const codeUpTo = (index: number) => text.slice(opener.nextLine, fences[index]?.at);
  let first = opening + 1;
  while (first < fences.length && !isSameKind(first)) first++;
  const mayBeRust = opener.label === "" || RUST_LABEL.test(opener.label);
  if (!mayBeRust || !endsInLiteral(codeUpTo(first))) return first;

  const last = Math.min(first + INNER_FENCES, fences.length);
  const visible = blank(codeUpTo(last + 1), "comment", "string");
  for (let index = first; index <= last; index++) {
    const fence = fences[index];
    if (fence && !(isSameKind(index) && visible.startsWith(fence.mark, fence.at - opener.nextLine))) continue;
    // A stray quote in a snippet also hides fences, but what it takes in is then no well-formed program.
    return isBalanced(codeUpTo(index)) ? index : first;
  }
  return first;
}

/** The places of a block's two fences in the list. */
interface FencePair {
  opener: number;
  closer: number;
  /** The reply calls it a document. */
  isNamed: boolean;
}

const MARKDOWN_LABEL = /^(markdown|md)\b/;
const DOCUMENT = /\.(md|markdown|rst|txt)\b/i;
/** The bound keeps the time linear. */
const MOST_QUOTED = 200;

/**
 * A README among the files of a reply has code blocks of its own, which are none of the reply's. But a block of
 * Markdown that has no name, and that holds all the Rust, is only a wrapper around the answer.
 */
function withoutQuotedFences(fences: Fence[], text: string): Fence[] {
  const spans = markdownSpans(fences, text);
  const placesIn = ({ opener, closer }: FencePair) =>
    Array.from({ length: closer - opener - 1 }, (_, n) => opener + 1 + n);
  const inner = new Set(spans.flatMap(placesIn));
  const hasRustOutside = fences.some(({ label }, index) => RUST_LABEL.test(label) && !inner.has(index));
  const quoted = new Set(spans.filter(({ isNamed }) => isNamed || hasRustOutside).flatMap(placesIn));
  return fences.filter((_, index) => !quoted.has(index));
}

function markdownSpans(fences: Fence[], text: string): FencePair[] {
  const spans: FencePair[] = [];
  let isInBlock = false;
  for (const [opener, fence] of fences.entries()) {
    if (opener <= (spans.at(-1)?.closer ?? -1)) continue;
    if (isInBlock && fence.label === "") {
      isInBlock = false;
      continue;
    }
    const isNamed = namesDocument(fence, text);
    const closer = isNamed || MARKDOWN_LABEL.test(fence.label) ? findMarkdownCloser(fences, opener, text) : undefined;
    if (closer !== undefined) spans.push({ opener, closer, isNamed });
    isInBlock = closer === undefined;
  }
  return spans;
}

function namesDocument({ label, at }: Fence, text: string): boolean {
  if (DOCUMENT.test(label)) return true;
  if (!/^(markdown|md|text|txt|)$/.test(label)) return false;
  const line = lineBefore(text, at);
  return DOCUMENT.test(pathInTitle(line) ?? "") || /^[\s#*`]*readme[\s:*`]*$/i.test(line);
}

/** Models often give the outer fence no more marks than the inner ones, so those are paired off. */
function findMarkdownCloser(fences: Fence[], opener: number, text: string): number | undefined {
  const [outer, ...later] = fences.slice(opener, opener + MOST_QUOTED);
  if (!outer) return undefined;
  let isInInner = false;
  for (const [offset, fence] of later.entries()) {
    if (!fence.mark.startsWith(outer.mark)) continue;
    if (isInInner) isInInner = false;
    else if (fence.label !== "" || (outer.mark.length === 3 && looksLikeOpener(fence, text))) isInInner = true;
    else return opener + 1 + offset;
  }
  return undefined;
}

/** It follows a blank line or a colon, and text follows it at once. */
function looksLikeOpener({ at, nextLine }: Fence, text: string): boolean {
  return /[\n:]\n$/.test(text.slice(Math.max(0, at - 2), at)) && /\S/.test(text.charAt(nextLine));
}

/** Only sentences bound such code, so a line that is merely invalid stays and fails the build. */
function findUnfenced(text: string, offset: number): Block[] {
  const blocks: Block[] = [];
  let start = 0;
  for (let at = 0; at < text.length;) {
    const line = lineAt(text, at);
    if (isProse(line)) {
      at += line.length + 1;
      start = at;
    } else if (ITEM.test(line.trimStart()) || line.startsWith("/*")) {
      at = endOfCode(text, at);
      const code = text.slice(start, at);
      if (hasFunction(code)) blocks.push({ code, label: "", closed: false, start: offset + start, end: offset + at });
    } else {
      at += line.length + 1;
    }
  }
  return blocks;
}

/** The start of the next line of prose that is outside all brackets, strings and comments. */
function endOfCode(text: string, from: number): number {
  let depth = 0;
  for (let at = from; at < text.length; at = spanAt(text, at)?.end ?? at + 1) {
    const character = text.charAt(at);
    if ("{([".includes(character)) depth++;
    else if ("})]".includes(character)) depth--;
    else if (character === "\n" && depth <= 0 && isProse(lineAt(text, at + 1))) return at + 1;
  }
  return text.length;
}

/** A capital, a letter of a script that has none, or an emoji. No item of Rust begins so. */
const STARTS_SENTENCE = /^[\p{Lu}\p{Lo}\p{Extended_Pictographic}]/u;
const ENDS_SENTENCE = /^[^\s/][^{;="/]*\w[.:!?]$/;
/** A heading, a list, a quotation, emphasis, inline code, a rule, a table, or a tag on a line of its own. */
const MARKUP = /^(?:#+ |[-*+>] |\d+[.)] |\*\*|`|---|\||<[^<>]+>$|\[[^[\]]+\]$)/;

const ENDS_LIKE_CODE = /[;{(]$|[^{]\}$/;

function isProse(line: string): boolean {
  const text = line.trimEnd();
  if (ENDS_LIKE_CODE.test(text)) return false;
  return STARTS_SENTENCE.test(text) || ENDS_SENTENCE.test(text) || MARKUP.test(text);
}

function lineAt(text: string, start: number): string {
  const end = text.indexOf("\n", start);
  return text.slice(start, end < 0 ? undefined : end);
}
