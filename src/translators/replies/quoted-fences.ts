/** A README among the files of a reply has code blocks of its own, which are none of the reply's. */
import { lineBefore, pathInTitle } from "./path-line.ts";

interface Fence {
  mark: string;
  label: string;
  at: number;
  nextLine: number;
}

/** The places of a block's two fences in the list. */
interface Span {
  opener: number;
  closer: number;
  /** The reply calls it a document. */
  isNamed: boolean;
}

const MARKDOWN_LABEL = /^(markdown|md)\b/;
const DOCUMENT = /\.(md|markdown|rst|txt)\b/i;
/** The bound keeps the time linear. */
const MOST_QUOTED = 200;

/** A block of Markdown that has no name, and that holds all the Rust, is only a wrapper around the answer. */
export function withoutQuotedFences<F extends Fence>(fences: F[], text: string, isRust: (fence: F) => boolean): F[] {
  const spans = markdownSpans(fences, text);
  const placesIn = ({ opener, closer }: Span) => Array.from({ length: closer - opener - 1 }, (_, n) => opener + 1 + n);
  const inner = new Set(spans.flatMap(placesIn));
  const hasRustOutside = fences.some((fence, index) => isRust(fence) && !inner.has(index));
  const quoted = new Set(spans.filter(({ isNamed }) => isNamed || hasRustOutside).flatMap(placesIn));
  return fences.filter((_, index) => !quoted.has(index));
}

function markdownSpans(fences: Fence[], text: string): Span[] {
  const spans: Span[] = [];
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
