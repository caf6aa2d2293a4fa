/** Finds Markdown's code blocks as models write them: indented, quoted, run into the text, or never closed. */
import { blank } from "../../domain/text/rust-text.ts";
import { withoutQuotedFences } from "./quoted-fences.ts";
import { endsInLiteral, isBalanced } from "./rust-syntax.ts";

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

/** A stretch of text outside every block. */
export interface Gap {
  text: string;
  start: number;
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

export function splitAtFences(text: string): { blocks: Block[]; gaps: Gap[] } {
  const all = [...text.matchAll(/[^\n]+/g)].flatMap(({ 0: line, index }) => fenceOn(line, index) ?? []);
  const fences = withoutQuotedFences(all, text, ({ label }) => RUST_LABEL.test(label));
  const blocks: Block[] = [];
  const gaps: Gap[] = [];
  let from = 0;
  for (let index = 0, opener = fences[0]; opener; opener = fences[index]) {
    gaps.push({ text: text.slice(from, opener.at), start: from });
    index = findCloser(index, fences, text);
    const closer = fences[index];
    // A labelled fence closes nothing: the model has begun another block.
    const closed = closer?.label === "";
    const start = opener.nextLine;
    let end = text.length;
    if (closer) end = closed && !MARGIN.test(closer.prefix) ? closer.at : closer.at - closer.prefix.length;
    const code = withoutMargin(text.slice(start, end), opener);
    const opening = { lineStart: opener.at - opener.prefix.length, info: opener.info };
    blocks.push({ code, label: opener.label, opening, closed, start, end });
    from = closed ? closer.nextLine : end;
    if (closed) index++;
  }
  return { blocks, gaps: [...gaps, { text: text.slice(from), start: from }] };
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
  if (!MARGIN.test(prefix)) return code;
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
