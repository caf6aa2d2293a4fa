/** Turns what the C did into a vector that asks no more of a translation than the program's own vectors do. */
import { isUtf8 } from "node:buffer";
import { parse, stringify } from "lossless-json";
import { BrokenProgram } from "../../domain/fault.ts";
import type { Rules } from "../../domain/program.ts";
import { fieldsOf } from "../../domain/state.ts";
import type { ExpectedStream, Vector } from "../../domain/vector.ts";
import type { Observation } from "./observe.ts";
import { matchesStream } from "./pattern.ts";

const ANYTHING: ExpectedStream = { pattern: "(?s).*", isRegex: true };
const SOMETHING: ExpectedStream = { pattern: "(?s).+", isRegex: true };
/** Neither language says which sign a NaN has, and C prints it. */
const NOT_A_NUMBER = /\bnan\b/i;
const LONGEST_ANSWER = 1 << 16;

/** `own` are the program's counted vectors. The result is absent when no vector can express the answer. */
export function answerer(own: Vector[], rules: Rules): (input: Vector, seen: Observation) => Vector | undefined {
  const checked = own.map(({ stateOut = "{}" }) => [...fieldsOf(stateOut)].flatMap(([k, v]) => (v === null ? [] : k)));
  const names = new Set(checked.flat());
  const longest = LONGEST_ANSWER + 2 * Math.max(...own.map((vector) => JSON.stringify(vector).length));

  const stateOf = (state: string) => {
    const fields = [...fieldsOf(state)].filter(([name]) => names.has(name));
    // NaN is printed as null, which in a vector means "not checked".
    const lost = fields.some(([name, value]) => value === null && checked.every((some) => some.includes(name)));
    return lost ? undefined : stringify(Object.fromEntries(fields.filter(([, value]) => value !== null)));
  };

  const [stdouts, stderrs] = [own.map(({ stdout }) => stdout), own.map(({ stderr }) => stderr)];

  return (input, seen) => {
    const size = seen.stdout.length + seen.stderr.length + (seen.state?.length ?? 0);
    if (size > longest || seen.code === null || !isUtf8(seen.stdout) || !isUtf8(seen.stderr)) return undefined;
    const stdout = expectedOutput(textOf(seen.stdout, rules), input.stdout, stdouts, rules);
    const stderr = expectedComplaint(textOf(seen.stderr, rules), stderrs, rules);
    const vector = { ...input, stdout, stderr, rc: seen.code };
    // With its output unchecked, an executable would count as compared on next to nothing.
    if (seen.state === undefined) return stdout === ANYTHING ? undefined : vector;
    const stateOut = stateOf(seen.state);
    return stateOut === undefined ? undefined : { ...vector, stateOut };
  };
}

const textOf = (output: Buffer, rules: Rules) =>
  rules === "older" ? output.toString().replace(/\r\n?/g, "\n") : output.toString();
const exactOf = (streams: ExpectedStream[]) => streams.filter(({ isRegex }) => !isRegex).map(({ pattern }) => pattern);
const acceptsAnything = (stream: ExpectedStream, rules: Rules) => ["", "?"].every((text) => fits(stream, text, rules));

/** A regex says that some output may vary, so output that looks like its subject is never compared exactly. */
function expectedOutput(text: string, parent: ExpectedStream, own: ExpectedStream[], rules: Rules): ExpectedStream {
  if (acceptsAnything(parent, rules) || NOT_A_NUMBER.test(text)) return ANYTHING;
  const regexes = [parent, ...own].filter((stream) => stream.isRegex && !acceptsAnything(stream, rules));
  const matching = regexes.find((regex) => fits(regex, text, rules));
  if (matching) return matching;
  const exact = exactOf(own);
  const resembles = ({ pattern }: ExpectedStream) => {
    const words = wordsOf(pattern.replace(/\\.|\[[^\]]*\]/g, " "));
    const telling = words.filter((word) => !exact.some((other) => other.includes(word)));
    return telling.length === 0 || telling.some((word) => text.includes(word));
  };
  const mayVary = text !== "" && !exact.includes(text) && (parent.isRegex || regexes.some(resembles));
  return mayVary ? ANYTHING : { pattern: text, isRegex: false };
}

/** Only a message that some vector spells out must be kept to the letter. Any other may be reworded, as `perror`'s is. */
function expectedComplaint(text: string, own: ExpectedStream[], rules: Rules): ExpectedStream {
  if (own.some((stream) => acceptsAnything(stream, rules))) return ANYTHING;
  const wordings = (lines: string) => lines.split("\n").map((line) => wordsOf(line).join());
  const known = new Set(exactOf(own).flatMap(wordings).filter(Boolean));
  const isKnown = text === "" || wordings(text.trimEnd()).every((wording) => known.has(wording));
  return isKnown ? { pattern: text, isRegex: false } : SOMETHING;
}

const wordsOf = (text: string): string[] => text.match(/[a-z]{3,}/gi) ?? [];

function fits(regex: ExpectedStream, text: string, rules: Rules): boolean {
  try {
    return matchesStream(regex, Buffer.from(text), rules);
  } catch (error) {
    if (error instanceof BrokenProgram) return false;
    throw error;
  }
}

/** The text of a file for `test_vectors/`. */
export function vectorFile({ argv, stdin, env, stateIn, stateOut, stdout, stderr, rc }: Vector): string {
  const stream = ({ pattern, isRegex }: ExpectedStream) =>
    isRegex ? { pattern, is_regex: true } : pattern === "" ? undefined : { pattern };
  const members = {
    argv: argv.length > 0 ? argv : undefined,
    stdin: stdin || undefined,
    env: Object.keys(env).length > 0 ? env : undefined,
    lib_state_in: stateIn && parse(stateIn),
    lib_state_out: stateOut && parse(stateOut),
    stdout: stream(stdout),
    stderr: stream(stderr),
    rc: rc || undefined,
  };
  return `${stringify(members, undefined, 2)}\n`;
}
