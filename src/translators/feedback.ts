import { whyNoCode } from "../domain/outcome.ts";
import type { Program } from "../domain/program.ts";
import type { Attempt, TestRecord } from "../domain/records.ts";
import { excerpt } from "../domain/text/excerpt.ts";
import { fenced } from "../domain/text/markdown.ts";
import type { Mismatch, Vector } from "../domain/vector.ts";
import { lastWholeProgram } from "./replies/whole-program.ts";

export const FEEDBACK_WORDING = {
  previous: "Your previous translation:",
  build: "It did not compile:",
  forbidden: "It was refused:",
  tests: "It compiled, but failed {failed} of {total} tests.",
  noCode: "Your last reply held no Rust code.",
  cutOff: "Your last reply was cut off before its end. Be briefer.",
  again: "Reply with the whole corrected file.",
};

const FAILURES_SHOWN = 5;

/** What to tell the model about this round's attempts so far: its latest code, and what was wrong with it. */
export function feedbackOn(program: Program, attempts: Attempt[]): string | undefined {
  const last = attempts.at(-1);
  if (!last) return undefined;
  const parts = attemptsToShow(program, attempts).flatMap((attempt) => codeAndFailures(program, attempt));
  if (last.reply.code === undefined) {
    parts.push(whyNoCode(last.reply) === "truncated" ? FEEDBACK_WORDING.cutOff : FEEDBACK_WORDING.noCode);
  }
  return [...parts, FEEDBACK_WORDING.again].join("\n\n");
}

/** The latest attempt with code. If that was only a snippet, the last whole program goes first: no request has a memory. */
function attemptsToShow(program: Program, attempts: Attempt[]): Attempt[] {
  const withCode = attempts.flatMap((attempt) => {
    const { code, cutOff } = attempt.reply;
    return code === undefined ? [] : [{ attempt, code, closed: !cutOff }];
  });
  const latest = withCode.at(-1);
  if (!latest) return [];
  const whole = lastWholeProgram(withCode, { type: program.type, symbols: program.runner?.symbols ?? [] });
  return whole && whole !== latest ? [whole.attempt, latest.attempt] : [latest.attempt];
}

function codeAndFailures(program: Program, { reply, build, test }: Attempt): string[] {
  const parts = [FEEDBACK_WORDING.previous, fenced(reply.code ?? "", "rust")];
  if (build?.outcome === "failed") parts.push(FEEDBACK_WORDING.build, fenced(build.errors));
  if (build?.outcome === "forbidden") parts.push(`${FEEDBACK_WORDING.forbidden} ${build.errors}`);
  if (test) parts.push(...testFailures(program, test));
  return parts;
}

function testFailures({ vectors }: Program, { verdicts }: TestRecord): string[] {
  const failures = verdicts.filter((verdict) => verdict.outcome === "failed");
  const shown = failures.slice(0, FAILURES_SHOWN).map(({ vector: name, mismatches }) => {
    const vector = vectors.find((candidate) => candidate.name === name);
    return [`Test ${name}`, ...(vector ? inputsOf(vector) : []), ...mismatches.flatMap(describe)].join("\n  ");
  });
  const counts = FEEDBACK_WORDING.tests.replace("{failed}", `${failures.length}`);
  return [counts.replace("{total}", `${verdicts.length}`), ...shown];
}

function inputsOf({ argv, stdin, env, stateIn }: Vector): string[] {
  const inputs = {
    arguments: argv.length > 0 && JSON.stringify(argv),
    environment: Object.keys(env).length > 0 && JSON.stringify(env),
    stdin: stdin !== "" && JSON.stringify(stdin),
    "state before": stateIn !== "{}" && stateIn,
  };
  return Object.entries(inputs).flatMap(([name, value]) => (value ? `${name}: ${excerpt(value, 800)}` : []));
}

function describe({ what, expected, actual }: Mismatch): string[] {
  if (what === "run") return [`The program ${actual}`];
  // Quoted, so that a difference in white space can be seen.
  const show = (text: string) => (what === "stdout" || what === "stderr" ? JSON.stringify(text) : text);
  return [`${what} expected: ${show(expected)}`, `${what} actual:   ${show(actual)}`];
}
