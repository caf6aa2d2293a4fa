/** The translation in a reply is the last whole program outside any reasoning. Prose never decides. */
import { blank } from "../../domain/text/rust-text.ts";
import { type Block, RUST_LABEL, splitAtFences } from "./fences.ts";
import { type AnswerText, withoutReasoning } from "./reasoning.ts";
import { endsInLiteral, hasFunction, ITEM } from "./rust-syntax.ts";
import { unfencedBlocks } from "./unfenced.ts";
import { closestToWhole, lastWholeProgram, type Wanted } from "./whole-program.ts";

export type { Wanted };

export interface Extracted {
  /** The program, ending in one newline; nothing when the reply holds no Rust. */
  code?: string;
  /** The program's block has its closing fence. */
  closed: boolean;
  /** The reply stops inside a code block or its reasoning. */
  endsOpen: boolean;
}

export function extractCode(reply: string, wanted: Wanted): Extracted {
  const answer = answerIn(reply);
  const { blocks, gaps } = splitAtFences(answer.text);
  const rust = [...blocks.filter(isRust), ...gaps.flatMap(unfencedBlocks)].sort((a, b) => a.start - b.start);
  const chosen = lastWholeProgram(rust, wanted) ?? closestToWhole(rust, wanted);
  return {
    code: chosen && withoutBlankEdges(chosen.code),
    closed: chosen?.closed === true && !endsInLiteral(chosen.code),
    endsOpen: answer.endsInReasoning || isLeftOpen(blocks.at(-1)),
  };
}

export const answerIn = (reply: string): AnswerText =>
  withoutReasoning(reply.replaceAll("\r\n", "\n").replace(/^\uFEFF?\n*/, ""));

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

/** A stray bare fence at the very end opens nothing. */
export function isLeftOpen(last: Block | undefined): boolean {
  return last?.closed === false && (last.label + last.code).trim() !== "";
}

export function withoutBlankEdges(code: string): string {
  const firstLine = code.lastIndexOf("\n", code.search(/\S/)) + 1;
  return `${code.slice(firstLine).trimEnd()}\n`;
}
