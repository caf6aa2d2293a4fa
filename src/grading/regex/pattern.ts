/** Everything here blocks for as long as a regex takes, so the grader calls it through threads.ts. */
import { isUtf8 } from "node:buffer";
import { BrokenProgram, messageOf } from "../../domain/fault.ts";
import type { Rules } from "../../domain/program.ts";
import type { ExpectedStream } from "../../domain/vector.ts";
import { compile, type Matcher } from "./engine.ts";
import { parsePython } from "./python.ts";
import { parseRust } from "./rust.ts";

const CARRIAGE_RETURN = 0x0d;
const MATCHERS_KEPT = 256;
const matchers = new Map<string, Matcher | string>();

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
  const matcher = expected.isRegex ? matcherFor(expected.pattern, rules) : undefined;
  return typeof matcher === "string" ? matcher : undefined;
}

function plainTest(pattern: string): (bytes: Buffer) => boolean {
  // Half a surrogate pair has no UTF-8 form: encoding it would make it equal to U+FFFD.
  return (bytes) => bytes.equals(Buffer.from(pattern)) && !/\p{Surrogate}/u.test(pattern);
}

function regexTest(pattern: string, rules: Rules): (bytes: Buffer) => boolean {
  const matcher = matcherFor(pattern, rules);
  if (typeof matcher === "string") throw new BrokenProgram(matcher);
  // Unlike TextDecoder, toString keeps a leading byte-order mark.
  return (bytes) => matcher(bytes.toString());
}

function matcherFor(pattern: string, rules: Rules): Matcher | string {
  const dialect = rules === "newer" ? "Rust" : "Python";
  const key = dialect + pattern;
  const known = matchers.get(key);
  if (known) return known;
  const name = `the ${dialect} regex ${JSON.stringify(pattern.length > 80 ? `${pattern.slice(0, 80)}…` : pattern)}`;
  let matcher: Matcher | string;
  try {
    matcher =
      dialect === "Rust" ? compile(parseRust(pattern), "part", name) : compile(parsePython(pattern), "whole", name);
  } catch (error) {
    matcher = `${name} cannot be used: ${messageOf(error)}`;
  }
  if (matchers.size >= MATCHERS_KEPT) matchers.clear();
  matchers.set(key, matcher);
  return matcher;
}
