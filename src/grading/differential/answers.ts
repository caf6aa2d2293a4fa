/** Turns what the C did on an input into a vector. How much it demands depends on where the input came from. */
import { isUtf8 } from "node:buffer";
import { stringify } from "lossless-json";
import type { Rules, VectorProgram } from "../../domain/program.ts";
import {
  ANYTHING,
  exactStream,
  type ExpectedStream,
  FROM_TEST,
  isSomething,
  sizeOfFiles,
  SOMETHING,
  type Vector,
} from "../../domain/vector.ts";
import { fits } from "../regex/pattern.ts";
import { inThread } from "../threads/threads.ts";
import { withFileChanges } from "../vectors/file-changes.ts";
import type { Observation } from "../vectors/harness.ts";
import { parseState } from "../vectors/state.ts";

/** Neither language says which sign a NaN has, and C prints it. */
export const NOT_A_NUMBER = /\bnan\b/i;
const LONGEST_ANSWER = 1 << 16;

type Fits = (regex: ExpectedStream, text: string) => Promise<boolean>;

/** The result is absent when no vector can express the answer. */
export type Answerer = (input: Vector, seen: Observation) => Promise<Vector | undefined>;

type Answered = Pick<VectorProgram, "rules" | "c">;

/** For a sample or one of the project's tests: all that the C printed, to the letter, its files and its exit code. */
export function exactAnswerer(rules: Rules): Answerer {
  return (input, seen) => {
    const { stdout, stderr, code } = seen;
    if (code === null) return Promise.resolve(undefined);
    const vector = { ...input, stdout: exactly(stdout, rules), stderr: exactly(stderr, rules), rc: code };
    return Promise.resolve(withFileChanges(vector, seen));
  };
}

/** For an input that `bench add` has grown. */
export function grownAnswerer(program: Answered): Answerer {
  const answer = exactAnswerer(program.rules);
  return async (input, seen) => {
    const vector = await answer(input, seen);
    return vector && { ...vector, stderr: expectedStderr(seen.stderr, program) };
  };
}

/** On an input that nobody chose, a port may word its messages in its own way. */
function expectedStderr(stderr: Buffer, { rules, c }: Answered): ExpectedStream {
  return c?.exactStderr || stderr.length === 0 ? exactly(stderr, rules) : SOMETHING;
}

/** As text where that loses nothing. The older rules would take a carriage return in text for a line feed. */
function exactly(output: Buffer, rules: Rules): ExpectedStream {
  const pattern = readOutput(output, rules);
  return output.equals(Buffer.from(pattern)) ? { pattern, isRegex: false } : exactStream(output);
}

/** A library's test that takes nothing and passes. It is kept even if it prints times or random data. */
export const checksItself = ({ client, name, argv, stdin, rc }: Vector): boolean =>
  client !== undefined && name.startsWith(FROM_TEST) && argv.length === 0 && stdin === "" && rc === 0;

/** For a new input: a vector that asks no more of a translation than `own`, the counted vectors, do. */
export function answerer(own: Vector[], program: Answered): Answerer {
  const { rules } = program;
  const checked = own.map(({ stateOut = "{}" }) =>
    [...parseState(stateOut)].flatMap(([k, v]) => (v === null ? [] : k)),
  );
  const names = new Set(checked.flat());
  const longest = LONGEST_ANSWER + 2 * Math.max(...own.map(sizeOf));

  const keepCheckedFields = (state: string) => {
    const fields = [...parseState(state)].filter(([name]) => names.has(name));
    // NaN is printed as null, which in a vector means "not checked".
    const lost = fields.some(([name, value]) => value === null && checked.every((some) => some.includes(name)));
    return lost ? undefined : stringify(Object.fromEntries(fields.filter(([, value]) => value !== null)));
  };

  // What varies in such a test says nothing of what other runs print.
  const stdouts = own.flatMap((vector) => (vector.stdout.isRegex && checksItself(vector) ? [] : vector.stdout));
  const stderrs = own.map(({ stderr }) => stderr);
  const printsBytes = stdouts.some(({ base64 }) => base64 !== undefined);

  const matches: Fits = (regex, text) => inThread(own, fits, regex, text, rules);

  return async (input, seen) => {
    const size = seen.stdout.length + seen.stderr.length + (seen.state?.length ?? 0);
    if (seen.setupFailed || size > longest || seen.code === null) return undefined;
    if (!printsBytes && !isUtf8(seen.stdout)) return undefined;
    const text = readOutput(seen.stdout, rules);
    const asText = await expectedOutput(text, input.stdout, stdouts, matches);
    const stdout = printsBytes && !asText.isRegex ? exactly(seen.stdout, rules) : asText;
    const stderr = (await isUnchecked(stderrs, matches)) ? ANYTHING : expectedStderr(seen.stderr, program);
    const end = { rc: seen.code, ...(input.client !== undefined && { endsEarly: seen.endedEarly || undefined }) };
    const vector = withFileChanges({ ...input, stdout, stderr, ...end }, seen);
    if (!vector || sizeOfFiles(vector.changes, vector.homeChanges) > longest) return undefined;
    // With its output unchecked, an executable would count as compared on next to nothing.
    if (seen.state === undefined) return stdout === ANYTHING ? undefined : vector;
    const stateOut = keepCheckedFields(seen.state);
    return stateOut === undefined ? undefined : { ...vector, stateOut };
  };
}

const sizeOf = ({ files, changes, homeChanges, ...rest }: Vector) =>
  JSON.stringify(rest).length + sizeOfFiles(files, changes, homeChanges);
const readOutput = (output: Buffer, rules: Rules) =>
  rules === "older" ? output.toString().replace(/\r\n?/g, "\n") : output.toString();
const exactPatterns = (streams: ExpectedStream[]) =>
  streams.filter(({ isRegex }) => !isRegex).map(({ pattern }) => pattern);
const acceptsAnything = async (stream: ExpectedStream, matches: Fits) =>
  stream.isRegex && !isSomething(stream) && (await matches(stream, "")) && matches(stream, "?");

/** A regex says that some output may vary, so output that looks like its subject is never compared exactly. */
async function expectedOutput(
  text: string,
  parent: ExpectedStream,
  own: ExpectedStream[],
  matches: Fits,
): Promise<ExpectedStream> {
  if ((await acceptsAnything(parent, matches)) || NOT_A_NUMBER.test(text)) return ANYTHING;
  const regexes: ExpectedStream[] = [];
  for (const stream of [parent, ...own]) {
    if (!stream.isRegex || (await acceptsAnything(stream, matches))) continue;
    if (await matches(stream, text)) return stream;
    regexes.push(stream);
  }
  const exact = exactPatterns(own);
  const resembles = ({ pattern }: ExpectedStream) => {
    const words = extractWords(pattern.replace(/\\.|\[[^\]]*\]/g, " "));
    const telling = words.filter((word) => !exact.some((other) => other.includes(word)));
    return telling.length === 0 || telling.some((word) => text.includes(word));
  };
  const mayVary = text !== "" && !exact.includes(text) && (parent.isRegex || regexes.some(resembles));
  return mayVary ? ANYTHING : { pattern: text, isRegex: false };
}

async function isUnchecked(own: ExpectedStream[], matches: Fits): Promise<boolean> {
  for (const stream of own) if (await acceptsAnything(stream, matches)) return true;
  return false;
}

const extractWords = (text: string): string[] => text.match(/[a-z]{3,}/gi) ?? [];
