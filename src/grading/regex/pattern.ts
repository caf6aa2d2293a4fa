/**
 * Matches output with what a vector expects. A Rust regex is run by the `regex` crate itself, in WebAssembly.
 * Everything here blocks for as long as a regex takes, so the grader calls it on another thread.
 */
import { isAscii, isUtf8 } from "node:buffer";
import { createRequire } from "node:module";
import { runInNewContext } from "node:vm";
import { LRUCache } from "lru-cache";
import { BrokenProgram, codeOf, messageOf } from "../../domain/fault.ts";
import type { Rules } from "../../domain/program.ts";
import { type ExpectedStream, isAnything, isSomething } from "../../domain/vector.ts";
import { decodeUtf8 } from "../tool.ts";
import { translatePythonRegex } from "./python.ts";

type Matcher = (text: string) => boolean;

const BACKTRACKING_LIMIT_MS = 2000;
const matchers = new LRUCache<string, Matcher>({ max: 256 });

/** Throws `BrokenProgram` when the regex cannot be used, or takes too long on this output. */
export function matchesStream(expected: ExpectedStream, actual: Uint8Array, rules: Rules): boolean {
  if (expected.base64 !== undefined) return Buffer.from(expected.base64, "base64").equals(actual);
  if (isAnything(expected)) return true;
  if (isSomething(expected)) return actual.length > 0;
  const matches = expected.isRegex
    ? compileRegex(expected.pattern, rules)
    : (text: string) => text === expected.pattern;
  if (!isUtf8(actual)) return false;
  const text = decodeUtf8(actual);
  if (rules === "newer" || !text.includes("\r")) return matches(text);
  // The older runner reads output as Python does, with every line end as a line feed.
  if (matches(text.replace(/\r\n?/g, "\n"))) return true;
  return rules === "bundled" && matches(text);
}

/** As `matchesStream`, but a regex that cannot get through the text does not fit it. */
export function fits(expected: ExpectedStream, text: string, rules: Rules): boolean {
  try {
    return matchesStream(expected, Buffer.from(text), rules);
  } catch (error) {
    if (error instanceof BrokenProgram) return false;
    throw error;
  }
}

/** Why a regex cannot be used under these rules; nothing when it can. */
export function patternProblem(expected: ExpectedStream, rules: Rules): string | undefined {
  try {
    if (expected.isRegex) compileRegex(expected.pattern, rules);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

function compileRegex(pattern: string, rules: Rules): Matcher {
  const dialect = rules === "newer" ? "Rust" : "Python";
  const name = `the ${dialect} regex ${JSON.stringify(pattern.length > 80 ? `${pattern.slice(0, 80)}…` : pattern)}`;
  const key = dialect + pattern;
  try {
    const matcher = matchers.get(key) ?? (dialect === "Rust" ? compileRust(pattern) : compilePython(pattern, name));
    matchers.set(key, matcher);
    return matcher;
  } catch (error) {
    // Rust's message quotes the whole regex, and gives the reason on its last line.
    throw new BrokenProgram(`${name} cannot be used: ${messageOf(error).replace(/^[^]*\nerror: /, "")}`);
  }
}

/** As `Regex::is_match`: anywhere in the text. */
function compileRust(pattern: string): Matcher {
  // Loading it takes tens of milliseconds, and most runs have no regex.
  const { RRegex } = createRequire(import.meta.url)("rregex") as typeof import("rregex");
  const regex = new RRegex(pattern);
  return (text) => regex.isMatch(text);
}

/** As `re.fullmatch`. Rust's engine takes linear time, so JavaScript's gets only what that one refuses. */
function compilePython(pattern: string, name: string): Matcher {
  const { source, ignoreCase } = translatePythonRegex(pattern, "javascript");
  const regex = new RegExp(`^${source}$`, ignoreCase ? "iu" : "u");
  const compileFor = (syntax: "rust" | "rust-ascii"): Matcher => {
    try {
      return compileRust(`^${translatePythonRegex(pattern, syntax).source}$`);
    } catch {
      return (text) => testWithinTimeLimit(regex, text, name);
    }
  };
  const forAscii = compileFor("rust-ascii");
  let forUnicode: Matcher | undefined;
  return (text) => {
    if (isAscii(Buffer.from(text))) return forAscii(text);
    forUnicode ??= compileFor("rust");
    return forUnicode(text);
  };
}

/** node:vm serves only as a way to interrupt the match. */
function testWithinTimeLimit(regex: RegExp, text: string, name: string): boolean {
  try {
    return runInNewContext("regex.test(text)", { regex, text }, { timeout: BACKTRACKING_LIMIT_MS }) === true;
  } catch (error) {
    // The timeout is an error of the other context, which `instanceof Error` does not know.
    const timedOut = codeOf(Object.assign(new Error(), error)) === "ERR_SCRIPT_EXECUTION_TIMEOUT";
    const why = timedOut ? `took over ${BACKTRACKING_LIMIT_MS / 1000} s` : `failed (${messageOf(error).slice(-80)})`;
    throw new BrokenProgram(`${name} ${why}. Simplify it: repeats within repeats are the usual cause`);
  }
}
