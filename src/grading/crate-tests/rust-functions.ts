/** Finds functions in the corpus's Rust. What tests there are is asked of the compiler; this only says where they lie. */
import { blank } from "../../domain/text/rust-text.ts";

export interface RustFunction {
  name: string;
  isTest: boolean;
  isConst: boolean;
  /** Offsets of its `fn`, of its body's opening brace, and past the closing one. */
  start: number;
  body: number;
  end: number;
}

export function functionsIn(source: string): RustFunction[] {
  const code = blank(source, "comment", "string");
  return [...code.matchAll(/\bfn\s+(\$?[\w#]+)/g)].flatMap(({ 1: name = "", index: start }) => {
    const body = bodyAfter(code, start);
    if (body === undefined) return [];
    const itemStart = Math.max(...[";", "{", "}"].map((mark) => code.lastIndexOf(mark, start))) + 1;
    const before = code.slice(itemStart, start);
    const [isTest, isConst] = [/#\s*\[\s*test\s*\]/.test(before), /\bconst\b/.test(before)];
    return [{ name, isTest, isConst, start, body, end: pastClosingBrace(code, body) }];
  });
}

/** A trait's method may have none. The `;` of an array's type ends nothing. */
function bodyAfter(code: string, start: number): number | undefined {
  let depth = 0;
  for (let at = start; at < code.length; at++) {
    const mark = code.charAt(at);
    if ("([".includes(mark)) depth++;
    if (")]".includes(mark)) depth--;
    if (depth === 0 && mark === "{") return at;
    if (depth === 0 && mark === ";") break;
  }
  return undefined;
}

function pastClosingBrace(code: string, opening: number): number {
  let depth = 0;
  for (let at = opening; at < code.length; at++) {
    if (code[at] === "{") depth++;
    if (code[at] === "}" && --depth === 0) return at + 1;
  }
  return code.length;
}
