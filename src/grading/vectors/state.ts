/** Compares a library's state with a vector's, outside the process that the library runs in. */
import { isDeepStrictEqual } from "node:util";
import { isLosslessNumber, parse, stringify } from "lossless-json";
import type { Rules } from "../../domain/program.ts";
import { excerptDifference } from "../../domain/text/display.ts";
import type { Mismatch } from "../../domain/vector.ts";

/**
 * JSON does not show a field's type, so some differences may be none: 0.1 and 0.10000000149 are one `f32` but two
 * `f64`s. And `null` is how both `None` and NaN are printed. Only the runner can settle those.
 */
type Likeness = "same" | "unsure" | "different";

export interface StateComparison {
  mismatches: Mismatch[];
  /** The fields to put to the runner, as a JSON object: all together, and each alone with what to report of it. */
  unsure?: { expected: string; fields: { expected: string; mismatch: Mismatch }[] };
}

export function compareState(expectedJson: string, actualJson: string, rules: Rules): StateComparison {
  const actual = parseState(actualJson);
  // As in cando2, a null at the top means that the field is not checked.
  const checked = [...parseState(expectedJson)].filter(([, value]) => value !== null);
  const fields = checked.map(([name, value]) => {
    const tolerated = rules === "newer" && areNear(value, actual.get(name));
    const likeness = compare(value, actual.get(name));
    return { name, value, likeness: likeness === "different" && tolerated ? "unsure" : likeness };
  });
  const describe = ({ name, value }: { name: string; value: unknown }): Mismatch => ({
    what: `state.${name}`,
    ...excerptDifference(show(value, value), show(actual.get(name), value), 400),
  });
  const unsure = fields.filter(({ likeness }) => likeness === "unsure");
  const jsonOf = (some: typeof fields) =>
    stringify(Object.fromEntries(some.map(({ name, value }) => [name, value]))) ?? "{}";
  const each = unsure.map((field) => ({ expected: jsonOf([field]), mismatch: describe(field) }));
  return {
    mismatches: fields.filter(({ likeness }) => likeness === "different").map(describe),
    ...(unsure.length > 0 && { unsure: { expected: jsonOf(unsure), fields: each } }),
  };
}

/**
 * Whether two states hold exactly the same in each field that `fieldsJson` has. The order of members does not count: a
 * `HashMap` prints them differently each time. A state that cannot be read repeats nothing.
 */
export function repeatsState(fieldsJson: string, firstJson: string, secondJson: string): boolean {
  try {
    const [first, second] = [parseState(firstJson), parseState(secondJson)];
    return [...parseState(fieldsJson).keys()].every((name) => isDeepStrictEqual(first.get(name), second.get(name)));
  } catch {
    return false;
  }
}

export function parseState(json: string): Map<string, unknown> {
  const value = parse(json);
  if (!isObject(value)) throw new SyntaxError("A state must be a JSON object.");
  return new Map(Object.entries(value));
}

function compare(expected: unknown, actual: unknown): Likeness {
  if (isLosslessNumber(expected) && isLosslessNumber(actual)) return compareNumbers(expected.value, actual.value);
  // A C string may be written as text, but is always printed as bytes.
  if (typeof expected === "string" && Array.isArray(actual)) {
    return Buffer.from(expected).join() === actual.join() ? "same" : "different";
  }
  if (Array.isArray(expected) && Array.isArray(actual)) {
    return expected.length === actual.length ? worst(expected.map((item, i) => compare(item, actual[i]))) : "different";
  }
  if (Array.isArray(expected) && isObject(actual)) return compare(expected, Object.values(actual));
  if (isObject(expected) && isObject(actual)) {
    const names = [...new Set([...Object.keys(expected), ...Object.keys(actual)])];
    // serde ignores an unknown member, and may have a default for a missing one.
    const shared = names.filter((name) => Object.hasOwn(expected, name) && Object.hasOwn(actual, name));
    if (shared.length === 0 && Object.keys(expected).length > 0) return "different";
    const likeness = worst(shared.map((name) => compare(expected[name], actual[name])));
    return shared.length < names.length ? worst([likeness, "unsure"]) : likeness;
  }
  if (expected !== actual) return "different";
  return expected === null ? "unsure" : "same";
}

function compareNumbers(expected: string, actual: string): Likeness {
  if (isInteger(expected) && isInteger(actual)) return BigInt(expected) === BigInt(actual) ? "same" : "different";
  const [a, b] = [Number(expected), Number(actual)];
  if (a === b && !isInteger(actual)) return "same";
  return Math.fround(a) === Math.fround(b) ? "unsure" : "different";
}

/** Wider than the newer cando2's tolerance, which has the last word. */
function areNear(expected: unknown, actual: unknown): boolean {
  if (!isLosslessNumber(expected) || !isLosslessNumber(actual) || isInteger(actual.value)) return false;
  const [a, b] = [Number(expected.value), Number(actual.value)];
  return Math.abs(a - b) <= 1e-4 * Math.max(1, Math.abs(a), Math.abs(b));
}

function worst(all: Likeness[]): Likeness {
  return all.includes("different") ? "different" : all.includes("unsure") ? "unsure" : "same";
}

const show = (value: unknown, like: unknown): string => stringify(writtenLike(value, like)) ?? "(absent)";

/** With text for bytes, and members in order, as the vector has them: then the first difference shown is a real one. */
function writtenLike(value: unknown, like: unknown): unknown {
  if (Array.isArray(value)) {
    if (typeof like === "string") return Buffer.from(value.map((byte) => Number(String(byte)))).toString();
    return value.map((item, index) => writtenLike(item, Array.isArray(like) ? like[index] : undefined));
  }
  if (!isObject(value) || !isObject(like)) return compare(like, value) === "same" ? like : value;
  const names = Object.keys({ ...like, ...value }).filter((name) => Object.hasOwn(value, name));
  return Object.fromEntries(names.map((name) => [name, writtenLike(value[name], like[name])]));
}

export const isInteger = (literal: string): boolean => /^-?\d+$/.test(literal);

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !isLosslessNumber(value);
}
