import { reachableFiles } from "../domain/module-tree.ts";
import { whyNoCode } from "../domain/outcome.ts";
import { getVectors, type Program } from "../domain/program.ts";
import type { TestRecord } from "../domain/records.ts";
import { projectSoFar, readableFiles, type SubmittedAttempt } from "../domain/submission.ts";
import { INTERFACES } from "../domain/tested-crate.ts";
import { excerpt } from "../domain/text/excerpt.ts";
import { fenced, languageOf } from "../domain/text/markdown.ts";
import type { Mismatch, Vector } from "../domain/vector.ts";
import { PROJECT_WORDING } from "./project-wording.ts";
import { listing } from "./prompt.ts";
import { filesIn } from "./replies/read-reply.ts";
import { lastWholeProgram, wantedOf } from "./replies/whole-program.ts";
import { FEEDBACK_WORDING } from "./wording.ts";

const FAILURES_SHOWN = 5;
const NAMES_SHOWN = 20;

/** What to tell the model about this round's attempts so far: its latest code, and what was wrong with it. */
export function feedbackOn(program: Program, attempts: SubmittedAttempt[]): string | undefined {
  const last = attempts.at(-1);
  if (!last) return undefined;
  const parts = attemptsToShow(program, attempts).flatMap((attempt) => codeAndFailures(program, attempt));
  if (!last.submission) {
    parts.push(whyNoCode(last.reply) === "truncated" ? FEEDBACK_WORDING.cutOff : FEEDBACK_WORDING.noCode);
  }
  return [...parts, FEEDBACK_WORDING.again].join("\n\n");
}

/** The same for a project: all its files as they now stand, since the next reply gives only those that change. */
export function feedbackOnProject(program: Program, attempts: SubmittedAttempt[]): string | undefined {
  const last = attempts.at(-1);
  if (!last) return undefined;
  const latest = attempts.findLast(({ submission }) => submission);
  const parts: string[] = [];
  if (latest?.submission) {
    const files = readableFiles(latest.submission).map((file) => listing(file, languageOf(file.path)));
    parts.push(PROJECT_WORDING.previous, ...files, ...failuresOf(program, latest), ...unusedFiles(program, latest));
  }
  const { passedOver } = filesIn(last.reply, program, projectSoFar(attempts.slice(0, -1)));
  parts.push(...listOf(PROJECT_WORDING.passedOver, passedOver.map(nameOfBlock), NAMES_SHOWN));
  if (last.reply.cutOff) {
    parts.push(last.submission ? PROJECT_WORDING.cutOff : FEEDBACK_WORDING.cutOff, PROJECT_WORDING.rest);
  } else {
    parts.push(...(last.submission ? [] : [FEEDBACK_WORDING.noCode]), PROJECT_WORDING.again);
  }
  return parts.join("\n\n");
}

/** Rust that was handed in and plays no part in the build. A repair under a wrong path would otherwise fail in silence. */
export function unusedFiles(program: Program, { reply: { files = [] }, submission }: SubmittedAttempt): string[] {
  const crate = program.type === "crate" ? program.crate : undefined;
  const used = crate ? [...(submission?.files ?? []), ...crate.support, ...crate.tests] : [...reachableFiles(files)];
  const usedPaths = new Set(used.map(({ path }) => path));
  const isUsed = (path: string) => usedPaths.has(crate ? path.replace(INTERFACES, "src/") : path);
  const rust = files.map(({ path }) => path).filter((path) => path.endsWith(".rs") && !NOT_BUILT.test(path));
  return listOf(
    PROJECT_WORDING.unused,
    rust.filter((path) => !isUsed(path)),
    NAMES_SHOWN,
  );
}

/** Nobody expects `cargo build` to compile these. */
const NOT_BUILT = /^(?!src\/)(.*\/)?(tests|examples|benches)\//;

function nameOfBlock(code: string): string {
  const [firstLine = ""] = code.trim().split("\n", 1);
  return PROJECT_WORDING.block.replace("{line}", () => JSON.stringify(excerpt(firstLine, 80)));
}

/** One paragraph, or none if there are no items. */
export function listOf(heading: string, items: string[], most: number): string[] {
  if (items.length === 0) return [];
  const lines = items.slice(0, most).map((item) => `- ${item}`);
  const more = items.length > most ? [PROJECT_WORDING.more.replace("{count}", `${items.length - most}`)] : [];
  return [[heading, ...lines, ...more].join("\n")];
}

/** The latest attempt with code. If that was only a snippet, the last whole program goes first: no request has a memory. */
function attemptsToShow(program: Program, attempts: SubmittedAttempt[]): SubmittedAttempt[] {
  const withCode = attempts.flatMap((attempt) => {
    const { submission, reply } = attempt;
    return submission ? [{ attempt, code: submission.text, closed: !reply.cutOff }] : [];
  });
  const latest = withCode.at(-1);
  if (!latest) return [];
  const whole = lastWholeProgram(withCode, wantedOf(program));
  return whole && whole !== latest ? [whole.attempt, latest.attempt] : [latest.attempt];
}

function codeAndFailures(program: Program, attempt: SubmittedAttempt): string[] {
  return [FEEDBACK_WORDING.previous, fenced(attempt.submission?.text ?? "", "rust"), ...failuresOf(program, attempt)];
}

export function failuresOf(program: Program, { build, test }: SubmittedAttempt): string[] {
  const parts: string[] = [];
  if (build?.outcome === "failed") parts.push(FEEDBACK_WORDING.build, fenced(build.errors));
  if (build?.outcome === "forbidden") parts.push(`${FEEDBACK_WORDING.forbidden} ${build.errors}`);
  if (test) parts.push(...testFailures(program, test));
  return parts;
}

function testFailures(program: Program, { verdicts }: TestRecord): string[] {
  const failures = verdicts.filter((verdict) => verdict.outcome === "failed");
  const shown = failures.slice(0, FAILURES_SHOWN).map(({ vector: name, mismatches }) => {
    const vector = getVectors(program).find((candidate) => candidate.name === name);
    return [`Test ${name}`, ...(vector ? inputsOf(vector) : []), ...mismatches.flatMap(describe)].join("\n  ");
  });
  const counts = FEEDBACK_WORDING.tests.replace("{failed}", `${failures.length}`);
  return [counts.replace("{total}", `${verdicts.length}`), ...shown];
}

function inputsOf({ argv, stdin, stdinBase64, env, stateIn }: Vector): string[] {
  const inputs = {
    arguments: argv.length > 0 && JSON.stringify(argv),
    environment: Object.keys(env).length > 0 && JSON.stringify(env),
    stdin: stdin !== "" && `${stdinBase64 ? "[not valid UTF-8] " : ""}${JSON.stringify(stdin)}`,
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
