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

export function hasItem(code: string): boolean {
  return blank(code, "comment", "string")
    .split("\n")
    .some((line) => ITEM.test(line));
}

export function hasFunction(code: string): boolean {
  const visible = blank(code, "comment", "string");
  return /\bfn\s+\w+\s*[(<]/.test(visible) && /\)\s*(->|where\b|\{)/.test(visible);
}

/** The code stops inside a string or a block comment. */
export function endsInLiteral(code: string): boolean {
  return commentsAndStrings(`${code}\n;`).at(-1)?.end === code.length + 2;
}

/** Every bracket, string and comment that the code opens, it also closes. */
export function isBalanced(code: string): boolean {
  const visible = blank(code, "comment", "string");
  return !endsInLiteral(code) && visible.replace(/[^{([]+/g, "").length === visible.replace(/[^})\]]+/g, "").length;
}
