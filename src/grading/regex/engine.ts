/** Runs a parsed regex: on RE2, whose time is linear, where it can, and else on JavaScript's engine under a limit. */
import { isAscii } from "node:buffer";
import { createRequire } from "node:module";
import { type Context, createContext, Script } from "node:vm";
import { BrokenProgram, codeOf, messageOf } from "../../domain/fault.ts";
import { ASCII, type CharSet, complement, without } from "./character-sets.ts";
import type { Tree } from "./tree.ts";

export type Matcher = (text: string) => boolean;
type Extent = "whole" | "part";

const TIME_LIMIT_MS = 2000;
const RE2_EDGES = { "text-start": "\\A", "text-end": "\\z", "line-start": "(?m:^)", "line-end": "(?m:$)" };
// JavaScript's own multi-line mode would also break lines at \r, U+2028 and U+2029.
const NATIVE_EDGES = { "text-start": "^", "text-end": "$", "line-start": "(?<![^\\n])", "line-end": "(?![^\\n])" };

/** `name` is how messages refer to the regex. */
export function compile(tree: Tree, extent: Extent, name: string): Matcher {
  const backtracking = onNativeEngine(tree, extent, name);
  const chosen = new Map<boolean, Matcher>();
  return (text) => {
    const asciiOnly = isAscii(Buffer.from(text));
    const matcher = chosen.get(asciiOnly) ?? onRe2(tree, extent, asciiOnly) ?? backtracking;
    chosen.set(asciiOnly, matcher);
    return matcher(text);
  };
}

function onRe2(tree: Tree, extent: Extent, asciiOnly: boolean): Matcher | undefined {
  const { RE2JS } = createRequire(import.meta.url)("re2js") as typeof import("re2js");
  const write = (node: Tree): string => {
    switch (node.kind) {
      case "chars":
        return bracket(asciiOnly ? without(node.set, complement(ASCII)) : node.set, "x");
      case "sequence":
      case "choice":
      case "repeat":
        return compose(node, write);
      case "capture":
        return write(node.body);
      case "edge":
        return RE2_EDGES[node.of];
      case "boundary":
        // RE2's word boundary knows only ASCII.
        if (asciiOnly) return node.negated ? "\\B" : "\\b";
    }
    throw new SyntaxError(`RE2 has no ${node.kind}`);
  };
  try {
    const regex = RE2JS.compile(write(tree));
    return (text) => (extent === "whole" ? regex.testExact(text) : regex.test(text));
  } catch {
    // Beyond RE2's syntax or its limits, such as 1000 repeats.
    return undefined;
  }
}

function onNativeEngine(tree: Tree, extent: Extent, name: string): Matcher {
  let atomics = 0;
  let ignoreCase = false;
  const sets: CharSet[] = [];
  const write = (node: Tree, backwards: boolean): string => {
    switch (node.kind) {
      case "chars":
        sets.push(node.set);
        return bracket(node.set, "u");
      case "sequence":
      case "choice":
      case "repeat":
        return compose(node, (part) => write(part, backwards));
      case "capture":
        return `(?<g${node.number}>${write(node.body, backwards)})`;
      case "edge":
        return NATIVE_EDGES[node.of];
      case "boundary": {
        const word = bracket(node.word, "u");
        return `(?${node.negated ? "!" : "="}(?<=${word})(?!${word})|(?<!${word})(?=${word}))`;
      }
      case "look":
        return `(?${node.behind ? "<" : ""}${node.negated ? "!" : "="}${write(node.body, node.behind)})`;
      case "atomic": {
        // A look-ahead is never backtracked into. In a look-behind the width is fixed, so there is nothing to give back.
        const group = `a${atomics++}`;
        return backwards ? write(node.body, true) : `(?=(?<${group}>${write(node.body, false)}))\\k<${group}>`;
      }
      case "backreference": {
        ignoreCase ||= node.ignoreCase;
        const reference = `\\k<g${node.to.number}>`;
        // The group cannot be empty, so a reference that matches at the end of the text is to an unset one.
        return node.mayBeUnset ? `(?=[^]*$(?!${reference}))${reference}` : reference;
      }
    }
  };
  const source = write(tree, false);
  // Only the `i` flag makes a reference ignore case, and it holds for the whole regex.
  if (ignoreCase && sets.some(tellsCasesApart)) {
    throw new SyntaxError("a backreference that ignores case is supported only when the whole pattern does");
  }
  const regex = new RegExp(extent === "whole" ? `^${source}$` : `^[^]*?${source}`, ignoreCase ? "iu" : "u");
  return (text) => withinTimeLimit(() => regex.test(text), name);
}

function tellsCasesApart(set: CharSet): boolean {
  const letters = (first: number) =>
    without(set, complement([[first, first + 25]])).flatMap((range) => range.map((point) => point - first));
  return letters(0x41).join() !== letters(0x61).join();
}

function compose(node: Tree & { kind: "sequence" | "choice" | "repeat" }, write: (node: Tree) => string): string {
  if (node.kind === "sequence") return node.parts.map(write).join("");
  if (node.kind === "repeat") {
    return `(?:${write(node.body)}){${node.min},${node.max === Infinity ? "" : node.max}}${node.lazy ? "?" : ""}`;
  }
  return `(?:${node.parts.map(write).join("|")})`;
}

function bracket(set: CharSet, escape: "x" | "u"): string {
  const char = (point: number) => `\\${escape}{${point.toString(16)}}`;
  const members = set.map(([low, high]) => (low === high ? char(low) : `${char(low)}-${char(high)}`));
  return set.length > 0 ? `[${members.join("")}]` : "[^\\s\\S]";
}

let timer: { script: Script; context: Context } | undefined;

/** node:vm serves only as a way to interrupt the match. */
function withinTimeLimit(test: () => boolean, name: string): boolean {
  timer ??= { script: new Script("test()"), context: createContext() };
  timer.context.test = test;
  try {
    return timer.script.runInContext(timer.context, { timeout: TIME_LIMIT_MS }) === true;
  } catch (error) {
    // The timeout is an error of the other context, which `instanceof Error` does not know.
    const timedOut = codeOf(Object.assign(new Error(), error)) === "ERR_SCRIPT_EXECUTION_TIMEOUT";
    const why = timedOut ? `took over ${TIME_LIMIT_MS / 1000} s` : `failed (${messageOf(error).slice(-80)})`;
    throw new BrokenProgram(`${name} ${why}. Simplify it: repeats within repeats are the usual cause`);
  } finally {
    timer.context.test = undefined;
  }
}
