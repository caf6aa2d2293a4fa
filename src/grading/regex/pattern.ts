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
import type { ExpectedStream } from "../../domain/vector.ts";
import { translatePythonRegex } from "./python.ts";

type Matcher = (text: string) => boolean;

const CARRIAGE_RETURN = 0x0d;
const BACKTRACKING_LIMIT_MS = 2000;
const matchers = new LRUCache<string, Matcher>({ max: 256 });

/** Throws `BrokenProgram` when the regex cannot be used, or takes too long on this output. */
export function matchesStream(expected: ExpectedStream, actual: Uint8Array, rules: Rules): boolean {
  if (expected.base64 !== undefined) return Buffer.from(expected.base64, "base64").equals(actual);
  const matches = expected.isRegex ? regexTest(expected.pattern, rules) : plainTest(expected.pattern);
  const bytes = Buffer.from(actual.buffer, actual.byteOffset, actual.byteLength);
  if (!isUtf8(bytes)) return false;
  if (rules === "newer" || !bytes.includes(CARRIAGE_RETURN)) return matches(bytes);
  return matches(Buffer.from(bytes.toString().replace(/\r\n?/g, "\n"))) || (rules === "bundled" && matches(bytes));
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

function plainTest(pattern: string): (bytes: Buffer) => boolean {
  // Half a surrogate pair has no UTF-8 form: encoding it would make it equal to U+FFFD.
  return (bytes) => bytes.equals(Buffer.from(pattern)) && !/\p{Surrogate}/u.test(pattern);
}

function regexTest(pattern: string, rules: Rules): (bytes: Buffer) => boolean {
  const matcher = compileRegex(pattern, rules);
  // Unlike TextDecoder, toString keeps a leading byte-order mark.
  return (bytes) => matcher(bytes.toString());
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
  return (text) => (isAscii(Buffer.from(text)) ? forAscii : (forUnicode ??= compileFor("rust")))(text);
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
