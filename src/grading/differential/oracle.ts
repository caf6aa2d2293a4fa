/** Asks the original C for the answers to inputs, and drops those on which it is not well defined. */
import { isUtf8 } from "node:buffer";
import { stringify } from "lossless-json";
import pLimit from "p-limit";
import type { Rules } from "../../domain/program.ts";
import { exactStream, type ExpectedStream, type Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { fits } from "../regex/pattern.ts";
import { inThread } from "../threads/threads.ts";
import { scrub } from "../tool.ts";
import { withFileChanges } from "../vectors/file-changes.ts";
import type { Harness, Observation } from "../vectors/harness.ts";
import { judgeVector } from "../vectors/judge.ts";
import { observe } from "../vectors/observe.ts";
import { parseState } from "../vectors/state.ts";
import { toRunnable, type Variant, type Variants } from "./builds.ts";
import { describeFinding, findingsIn } from "./findings.ts";

/** Each reads on from a count: "12 took too long". */
type DropCause =
  | "took too long"
  | "were refused by the runner"
  | "tripped a sanitizer, crashed or read the clock"
  | "gave an answer that a vector cannot check"
  | "gave differing answers";

/** The input with the C's answer, or the kind of reason why there is none and the reason itself, as a clause. */
export type OracleAnswer = { vector: Vector } | { vector?: undefined; cause: DropCause; why: string };

const SENT_AHEAD = 16;

export class Oracle {
  /** How many runs were cut short by the clock, so that a less busy machine might have answered. */
  timeouts = 0;

  constructor(
    private readonly box: Box,
    private readonly harness: Harness,
    private readonly variants: Variants,
    private readonly answerer: Answerer,
    private readonly mostCpuMicros = Infinity,
  ) {}

  /** One answer for each input, in order. */
  askAll(inputs: Vector[]): Promise<OracleAnswer[]> {
    return pLimit(SENT_AHEAD).map(inputs, async (input) => {
      const answer = await this.askSanitized(input);
      return answer.vector ? this.askWitnesses(answer.vector) : answer;
    });
  }

  /** The first half of the question. Its answer may still hang on uninitialised memory, an address or a choice. */
  async askSanitized(input: Vector): Promise<OracleAnswer> {
    const { sanitized, witnesses, tolerated = [] } = this.variants;
    const checked = await this.observe(sanitized, input);
    if (checked.stopped === "timeout" || checked.cpuMicros > this.mostCpuMicros) {
      return { cause: "took too long", why: "the C takes too long" };
    }
    if (checked.called === false) return { cause: "were refused by the runner", why: "the runner refuses it" };
    const findings = tolerated.length > 0 ? findingsIn(checked.stderr.toString()) : [];
    if (checked.abnormalEnd || findings.some((finding) => !tolerated.includes(finding))) {
      return { cause: "tripped a sanitizer, crashed or read the clock", why: this.describeEnd(checked) };
    }
    // The sanitizers' words are mixed into standard error, so another build must give the answer.
    const seen = findings.length > 0 && witnesses[0] ? await this.observe(witnesses[0], input) : checked;
    const vector = seen.abnormalEnd ? undefined : await this.answerer(input, seen);
    if (vector) return { vector };
    return { cause: "gave an answer that a vector cannot check", why: "a vector cannot hold the C's answer" };
  }

  /** The second half: every other build must pass the vector. */
  async askWitnesses(vector: Vector): Promise<OracleAnswer> {
    for (const witness of this.variants.witnesses) {
      const { verdict, exhausted } = await judgeVector(this.box, this.harness, toRunnable(witness), vector);
      if (exhausted === "time") this.timeouts++;
      if (verdict.outcome !== "failed") continue;
      const parts = verdict.mismatches.map(({ what }) => (what === "run" ? "how they end" : what));
      const why = `${this.variants.sanitized.name} and ${witness.name} disagree on ${parts.join(" and ")}`;
      return { cause: "gave differing answers", why };
    }
    return { vector };
  }

  private async observe(variant: Variant, input: Vector): Promise<Observation> {
    const seen = await observe(this.box, this.harness, toRunnable(variant), input);
    if (seen.stopped === "timeout") this.timeouts++;
    return seen;
  }

  private describeEnd({ stderr, abnormalEnd }: Observation): string {
    // An address would make the same input give another reason each time.
    const said = scrub(stderr.subarray(-16_384).toString(), this.box.paths).replace(/0x[\da-f]{6,}/g, "0x…");
    return describeFinding(said) ?? `the C ${abnormalEnd ?? "trips a sanitizer"}`;
  }
}

export const ANYTHING: ExpectedStream = { pattern: "(?s).*", isRegex: true };
const SOMETHING: ExpectedStream = { pattern: "(?s).+", isRegex: true };
/** Neither language says which sign a NaN has, and C prints it. */
const NOT_A_NUMBER = /\bnan\b/i;
const LONGEST_ANSWER = 1 << 16;

type Fits = (regex: ExpectedStream, text: string) => Promise<boolean>;

/** The result is absent when no vector can express the answer. */
type Answerer = (input: Vector, seen: Observation) => Promise<Vector | undefined>;

/** For an executable with no vectors yet: all that it printed, to the letter, and its exit code. */
export function exactAnswerer(rules: Rules): Answerer {
  return (input, seen) => {
    const { stdout, stderr, code } = seen;
    if (code === null) return Promise.resolve(undefined);
    const vector = { ...input, stdout: exactly(stdout, rules), stderr: exactly(stderr, rules), rc: code };
    return Promise.resolve(withFileChanges(vector, seen));
  };
}

/** As text where that loses nothing. The older rules would take a carriage return in text for a line feed. */
function exactly(output: Buffer, rules: Rules): ExpectedStream {
  const pattern = readOutput(output, rules);
  return output.equals(Buffer.from(pattern)) ? { pattern, isRegex: false } : exactStream(output);
}

/** Turns what the C did into a vector that asks no more of a translation than `own`, the counted vectors, do. */
export function answerer(own: Vector[], rules: Rules): Answerer {
  const checked = own.map(({ stateOut = "{}" }) =>
    [...parseState(stateOut)].flatMap(([k, v]) => (v === null ? [] : k)),
  );
  const names = new Set(checked.flat());
  const longest = LONGEST_ANSWER + 2 * Math.max(...own.map((vector) => JSON.stringify(vector).length));

  const keepCheckedFields = (state: string) => {
    const fields = [...parseState(state)].filter(([name]) => names.has(name));
    // NaN is printed as null, which in a vector means "not checked".
    const lost = fields.some(([name, value]) => value === null && checked.every((some) => some.includes(name)));
    return lost ? undefined : stringify(Object.fromEntries(fields.filter(([, value]) => value !== null)));
  };

  const [stdouts, stderrs] = [own.map(({ stdout }) => stdout), own.map(({ stderr }) => stderr)];
  const printsBytes = stdouts.some(({ base64 }) => base64 !== undefined);

  const matches: Fits = (regex, text) => inThread(own, fits, regex, text, rules);

  return async (input, seen) => {
    const size = seen.stdout.length + seen.stderr.length + (seen.state?.length ?? 0);
    if (seen.setupFailed || size > longest || seen.code === null || !isUtf8(seen.stderr)) return undefined;
    if (!printsBytes && !isUtf8(seen.stdout)) return undefined;
    const text = readOutput(seen.stdout, rules);
    const asText = await expectedOutput(text, input.stdout, stdouts, matches);
    const stdout = printsBytes && !asText.isRegex ? exactly(seen.stdout, rules) : asText;
    const stderr = await expectedStderr(readOutput(seen.stderr, rules), stderrs, matches);
    const vector = withFileChanges({ ...input, stdout, stderr, rc: seen.code }, seen);
    if (!vector) return undefined;
    // With its output unchecked, an executable would count as compared on next to nothing.
    if (seen.state === undefined) return stdout === ANYTHING ? undefined : vector;
    const stateOut = keepCheckedFields(seen.state);
    return stateOut === undefined ? undefined : { ...vector, stateOut };
  };
}

const readOutput = (output: Buffer, rules: Rules) =>
  rules === "older" ? output.toString().replace(/\r\n?/g, "\n") : output.toString();
const exactPatterns = (streams: ExpectedStream[]) =>
  streams.filter(({ isRegex }) => !isRegex).map(({ pattern }) => pattern);
const acceptsAnything = async (stream: ExpectedStream, matches: Fits) =>
  stream.isRegex && (await matches(stream, "")) && matches(stream, "?");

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

/** Only a message that some vector spells out must be kept to the letter. Any other may be reworded, as `perror`'s is. */
async function expectedStderr(text: string, own: ExpectedStream[], matches: Fits): Promise<ExpectedStream> {
  for (const stream of own) if (await acceptsAnything(stream, matches)) return ANYTHING;
  const wordings = (lines: string) => lines.split("\n").map((line) => extractWords(line).join());
  const known = new Set(exactPatterns(own).flatMap(wordings).filter(Boolean));
  const isKnown = text === "" || wordings(text.trimEnd()).every((wording) => known.has(wording));
  return isKnown ? { pattern: text, isRegex: false } : SOMETHING;
}

const extractWords = (text: string): string[] => text.match(/[a-z]{3,}/gi) ?? [];
