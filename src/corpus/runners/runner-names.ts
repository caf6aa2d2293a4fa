/** Finds, in a runner's text, the library that it loads and the symbols that it looks up. */
import { BrokenProgram } from "../../domain/fault.ts";
import { blank } from "../../domain/text/rust-text.ts";

const HARNESS = /\bharness\s*!\s*[{([]\s*state\s*:\s*\{/;
const NAMES = /^\s*,\s*library\s*:([^,]+),\s*symbol\s*:([^,]+),\s*signature\b/;
const LIB_FN = /\blib_fn\s*!\s*[{([][^{}]{0,500}?\bsymbol\s*:([^,}]+)/g;
const LOOKUP = /\bLIBRARY\s*\)?\s*\.\s*get\s*(?:::\s*<[^]{0,1000}?>\s*)?\(([^(),]+)/g;
const LITERAL = /^[bc]?(?:r#*)?"([^"\\]+)(?:\\0|\\x00)?"#*$/;

export function hasHarness(code: string): boolean {
  return HARNESS.test(blank(code, "comment", "string"));
}

/** Throws `BrokenProgram` with the cause alone: the caller knows the file. */
export function runnerNames(source: string, folderName: string): { library: string; symbols: string[] } {
  const code = blank(source, "comment");
  // Has the same positions as `code`, so it tells a real match from one inside a string.
  const skeleton = blank(code, "string");
  const harness = HARNESS.exec(skeleton);
  if (!harness) throw new BrokenProgram("has no harness! that starts with `state: { … }`");

  const afterState = code.slice(endOfBlock(skeleton, harness.index + harness[0].length));
  const isShortForm = /^\s*,\s*signature\b/.test(afterState);
  const named = isShortForm ? ["CANDIDATE_NAME", "CANDIDATE_SYMBOL_NAME"] : NAMES.exec(afterState)?.slice(1);
  const [library, symbol] = (named ?? []).map((expression) => evaluateName(expression, code, folderName));
  if (!library || !symbol) {
    throw new BrokenProgram('after its state, harness! needs `signature:`, or `library: "x", symbol: "y", signature:`');
  }
  if (/[/\\]/.test(library)) throw new BrokenProgram(`the library "${library}" is a path, not a name`);

  const others = [...code.matchAll(LIB_FN), ...code.matchAll(LOOKUP)]
    .filter(({ index }) => skeleton[index] !== " ")
    .flatMap(([, expression = ""]) => evaluateName(expression, code, folderName) ?? []);
  return { library, symbols: [...new Set([symbol, ...others])] };
}

/** The text of a literal, of a constant set to one, or of cando2's own names for the program. */
function evaluateName(expression: string, code: string, folderName: string): string | undefined {
  const bare = expression.trim().replace(/^[&*]+|\s*\.\s*(?:as|to)_\w+(?:\(\))?$/g, "");
  if (bare === "CANDIDATE_NAME") return folderName;
  if (bare === "CANDIDATE_SYMBOL_NAME") return folderName.replace(/_lib$/, "");
  if (!/^\w+$/.test(bare)) return LITERAL.exec(bare)?.[1];
  const constant = new RegExp(String.raw`\b(?:const|static)\s+${bare}\s*:[^=]+=([^;]+);`).exec(code)?.[1];
  return LITERAL.exec(constant?.trim() ?? "")?.[1];
}

function endOfBlock(skeleton: string, inside: number): number {
  let at = inside;
  for (let depth = 1; depth > 0 && at < skeleton.length; at++) {
    if (skeleton[at] === "{") depth++;
    if (skeleton[at] === "}") depth--;
  }
  return at;
}
