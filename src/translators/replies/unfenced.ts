/** Finds Rust that has no fence. Only sentences bound it, so a line that is merely invalid stays and fails the build. */
import { spanAt } from "../../domain/text/rust-text.ts";
import type { Block, Gap } from "./fences.ts";
import { hasFunction, ITEM } from "./rust-syntax.ts";

export function unfencedBlocks({ text, start: offset }: Gap): Block[] {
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
