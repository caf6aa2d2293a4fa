/** What can be told about a piece of Rust without compiling it. */
import { blank, commentsAndStrings } from "../../domain/text/rust-text.ts";

/** Matches text that begins with an item: a function, a type, an import, an attribute or a macro call. */
export const ITEM = new RegExp(
  String.raw`^(?:pub(?:\([\w: ]+\))? +)?(?:(?:unsafe|const|async|extern(?: +"[\w-]+")?) +){0,4}(?:${[
    String.raw`#!?\[`,
    String.raw`fn +\w+ *[(<]`,
    String.raw`use +(?:\w*::|\{|\w+(?: as \w+)?;)`,
    String.raw`crate +\w+(?: as \w+)?;`,
    String.raw`extern *(?:"[\w-]+" *)?\{`,
    String.raw`(?:struct|enum|union|trait|mod|type) +\w+ *(?:[{(<;:=]|$)`,
    String.raw`(?:const|static)(?: +mut)? +\w+ *:`,
    String.raw`impl(?:<| +[\w:]+(?:<| +for | *\{))`,
    String.raw`[\w:]+! *(?:\w+ *)?[{(]`,
  ].join("|")})`,
);

/** The code with spaces in place of its comments and strings. */
export const bareCode = (code: string): string => blank(code, "comment", "string");

export function hasItem(code: string): boolean {
  return bareCode(code)
    .split("\n")
    .some((line) => ITEM.test(line));
}

export function hasFunction(code: string): boolean {
  const visible = bareCode(code);
  return /\bfn\s+\w+\s*[(<]/.test(visible) && /\)\s*(->|where\b|\{)/.test(visible);
}

/** The code stops inside a string or a block comment. */
export function endsInLiteral(code: string): boolean {
  for (const { end } of commentsAndStrings(`${code}\n;`)) if (end === code.length + 2) return true;
  return false;
}

/** Every bracket, string and comment that the code opens, it also closes. */
export function isBalanced(code: string): boolean {
  const visible = bareCode(code);
  return !endsInLiteral(code) && visible.replace(/[^{([]+/g, "").length === visible.replace(/[^})\]]+/g, "").length;
}

export interface Piece {
  code: string;
  /** Its author marked its end, so even unmatched brackets are no sign of a cut. */
  closed: boolean;
  /** The file that the reply says it is. */
  path?: string;
}

export const isFinished = ({ code, closed }: Piece): boolean => closed || isBalanced(code);

/** Each once. */
export function captures(text: string, pattern: RegExp): string[] {
  const found = new Set<string>();
  for (const [, captured = ""] of text.matchAll(pattern)) found.add(captured);
  return [...found];
}
