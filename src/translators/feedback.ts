/** What a contestant is told about this round's attempts so far: its latest code, and what was wrong with it. */
import { reachableFiles } from "../domain/project.ts";
import { whyNoCode } from "../domain/outcome.ts";
import { getVectors, type Program } from "../domain/program.ts";
import type { TestRecord } from "../domain/records.ts";
import { projectSoFar, readableFiles, type SubmittedAttempt } from "../domain/submission.ts";
import { INTERFACES } from "../domain/tested-crate.ts";
import { bytesToString, hasStrayBytes, NOT_UTF8, spellStrayBytes } from "../domain/text/encoding.ts";
import { counted, excerpt, fenced, languageOf } from "../domain/text/display.ts";
import { fileBytes, type VectorFile } from "../domain/vector-files.ts";
import type { Mismatch, Vector } from "../domain/vector.ts";
import { extractReplyFiles } from "./replies/read-reply.ts";
import { lastWholeProgram, describeWanted } from "./replies/whole-program.ts";
import { bulletList, fill, quoteFile, WORDING, type Wording } from "./wording.ts";

const FILE_BYTES_SHOWN = 400;
const FAILURES_SHOWN = 5;
const NAMES_SHOWN = 20;
const SYMBOLS_SHOWN = 200;
/** Nobody expects `cargo build` to compile these. */
const NOT_BUILT = /^(?!src\/)(.*\/)?(tests|examples|benches)\//;

/** For a translation of one file. */
export function feedbackOn(program: Program, attempts: SubmittedAttempt[], words = WORDING): string | undefined {
  const last = attempts.at(-1);
  if (!last) return undefined;
  const parts = attemptsToShow(program, attempts).flatMap((attempt) => [
    words.previousFile,
    fenced(attempt.submission?.text ?? "", "rust"),
    ...describeFailures(program, attempt, words),
  ]);
  if (!last.submission) parts.push(whyNoCode(last.reply) === "truncated" ? words.cutOff : words.noCode);
  return [...parts, words.fileAgain].join("\n\n");
}

/** With all its files as they now stand, since the next reply gives only those that change. */
export function feedbackOnProject(program: Program, attempts: SubmittedAttempt[], words = WORDING): string | undefined {
  const last = attempts.at(-1);
  if (!last) return undefined;
  const latest = attempts.findLast(({ submission }) => submission);
  const parts: string[] = [];
  if (latest?.submission) {
    const files = readableFiles(latest.submission).map((file) => quoteFile(file, languageOf(file.path), words));
    parts.push(words.previousProject, ...files);
    parts.push(...describeFailures(program, latest, words), ...listUnusedFiles(program, latest, words));
  }
  const { passedOver } = extractReplyFiles(last.reply, program, projectSoFar(attempts.slice(0, -1)));
  const blocks = passedOver.map((code) => nameBlock(code, words));
  parts.push(...bulletList(words.passedOver, blocks, NAMES_SHOWN, words));
  if (last.reply.cutOff) parts.push(last.submission ? words.cutOffWithFiles : words.cutOff, words.restOfProject);
  else parts.push(...(last.submission ? [] : [words.noCode]), words.projectAgain);
  return parts.join("\n\n");
}

/** Its code is in its folder. */
export function feedbackForAgent(program: Program, attempts: SubmittedAttempt[], words: Wording): string | undefined {
  if (attempts.length === 0) return undefined;
  const latest = attempts.findLast(({ submission }) => submission);
  if (!latest) return words.agentNoCode;
  const faults = [...describeFailures(program, latest, words), ...listUnusedFiles(program, latest, words)];
  return [words.agentPrevious, ...faults, words.agentAgain].join("\n\n");
}

/** Rust that was handed in and plays no part in the build. A repair under a wrong path would otherwise fail in silence. */
function listUnusedFiles(program: Program, { reply: { files = [] }, submission }: SubmittedAttempt, words: Wording) {
  const crate = program.type === "crate" ? program.crate : undefined;
  const used = crate ? [...(submission?.files ?? []), ...crate.support, ...crate.tests] : [...reachableFiles(files)];
  const usedPaths = new Set(used.map(({ path }) => path));
  const rust = files.map(({ path }) => path).filter((path) => path.endsWith(".rs") && !NOT_BUILT.test(path));
  const unused = rust.filter((path) => !usedPaths.has(crate ? path.replace(INTERFACES, "src/") : path));
  return bulletList(words.unusedFiles, unused, NAMES_SHOWN, words);
}

function nameBlock(code: string, words: Wording): string {
  const [firstLine = ""] = code.trim().split("\n", 1);
  return fill(words.block, { line: JSON.stringify(excerpt(firstLine, 80)) });
}

/** The latest attempt with code. If that was only a snippet, the last whole program goes first: no request has a memory. */
function attemptsToShow(program: Program, attempts: SubmittedAttempt[]): SubmittedAttempt[] {
  const withCode = attempts.flatMap((attempt) => {
    const { submission, reply } = attempt;
    return submission ? [{ attempt, code: submission.text, closed: !reply.cutOff }] : [];
  });
  const latest = withCode.at(-1);
  if (!latest) return [];
  const whole = lastWholeProgram(withCode, describeWanted(program));
  return whole && whole !== latest ? [whole.attempt, latest.attempt] : [latest.attempt];
}

function describeFailures(program: Program, { build, test }: SubmittedAttempt, words: Wording): string[] {
  if (build?.outcome === "failed" && build.missingSymbols) {
    return bulletList(words.missingSymbols, build.missingSymbols, SYMBOLS_SHOWN, words);
  }
  if (build?.outcome === "failed") return [words.notBuilt, fenced(build.errors)];
  if (build?.outcome === "forbidden") return [fill(words.forbidden, { reason: build.errors })];
  return test ? describeFailedTests(program, test, words) : [];
}

function describeFailedTests(program: Program, { verdicts }: TestRecord, words: Wording): string[] {
  const failures = verdicts.filter((verdict) => verdict.outcome === "failed");
  const shown = failures.slice(0, FAILURES_SHOWN).map(({ vector: name, mismatches }) => {
    const vector = getVectors(program).find((candidate) => candidate.name === name);
    const inputs = vector ? describeInputs(vector, words) : [];
    const differences = mismatches.flatMap((mismatch) => describeMismatch(mismatch, words));
    return [fill(words.test, { name }), ...inputs, ...differences].join("\n  ");
  });
  const note = shown.some((text) => text.includes(NOT_UTF8)) ? [words.strayBytes] : [];
  return [fill(words.failedTests, { failed: failures.length, total: verdicts.length }), ...shown, ...note];
}

function describeInputs(vector: Vector, words: Wording): string[] {
  const { client, argv, stdin, stdinBase64, env, stateIn, calledAs, cwd, files = [] } = vector;
  const lines: string[] = [];
  const add = (sentence: string, value: string) => lines.push(fill(sentence, { value: excerpt(value, 800) }));
  if (client) add(words.testClient, client);
  if (calledAs) add(words.testName, calledAs);
  if (argv.length > 0) add(words.testArguments, JSON.stringify(argv));
  if (Object.keys(env).length > 0) add(words.testEnvironment, JSON.stringify(env));
  if (stdin !== "") add(words.testStdin, quoteStream(stdinBase64 ? `${NOT_UTF8} ${stdin}` : stdin));
  if (cwd) add(words.testFolder, cwd);
  if (files.length > 0) add(words.testFiles, describeFiles(files, argv));
  if (stateIn && stateIn !== "{}") add(words.testState, stateIn);
  return lines;
}

/** There may be room for only a few, so those that an argument names go first. */
function describeFiles(files: VectorFile[], argv: string[]): string {
  const isNamed = ({ path }: VectorFile) => Number(argv.some((word) => word.includes(path.replace(/.*\//, ""))));
  const describe = (file: VectorFile) => {
    if (file.kind === "link") return `a symlink to ${JSON.stringify(file.target)}`;
    const mode = `mode ${file.mode.toString(8)}`;
    if (file.kind === "folder") return `a folder, ${mode}`;
    const bytes = fileBytes(file);
    const start = bytesToString(bytes.subarray(0, FILE_BYTES_SHOWN));
    const text = quoteStream(hasStrayBytes(start) ? `${NOT_UTF8} ${spellStrayBytes(start)}` : start);
    return `${mode}, ${counted(bytes.length, "byte")}: ${text}${bytes.length > FILE_BYTES_SHOWN ? "…" : ""}`;
  };
  const ordered = files.toSorted((a, b) => isNamed(b) - isNamed(a));
  return ordered.map((file) => `${file.path} (${describe(file)})`).join(", ");
}

function describeMismatch({ what, expected, actual }: Mismatch, words: Wording): string[] {
  if (what === "run") return [fill(words.abnormalEnd, { how: actual })];
  const show = (text: string) => (what === "stdout" || what === "stderr" ? quoteStream(text) : text);
  return [fill(words.expected, { what, value: show(expected) }), fill(words.actual, { what, value: show(actual) })];
}

/** Quoted, so that a difference in white space can be seen. The mark stays outside, or it would be taken for output. */
function quoteStream(text: string): string {
  const mark = text.startsWith(`${NOT_UTF8} `) ? `${NOT_UTF8} ` : "";
  return mark + JSON.stringify(text.slice(mark.length));
}
