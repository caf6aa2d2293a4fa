/** Makes a regex of what a test prints in every run, with gaps for times, random data and whatever else varies. */
import { isUtf8 } from "node:buffer";
import { commonPrefixLength, groupBy } from "../../domain/lists.ts";
import { ANYTHING, type ExpectedStream } from "../../domain/vector.ts";

/** Of a longer output only the end is compared, where a test sums up. */
const LONGEST_PATTERN = 8000;
/** Random bytes, among which another run may have a line feed. The escape of a colour is text. */
const NOT_TEXT = /(?![\t\n\r]|.\[)\p{Cc}/u;
const ANY_LINES = "(?:.*\\n)*";

export function steadyOutput(outputs: Buffer[]): ExpectedStream {
  if (outputs.some((output) => !isUtf8(output) || NOT_TEXT.test(output.toString()))) return ANYTHING;
  const runs = outputs.map((output) => output.toString().split("\n"));
  const hasGaps = runs.some(({ length }) => length !== runs[0]?.length);
  const aligned = hasGaps ? linesOfEveryRun(runs) : runs;
  const all = (aligned[0] ?? []).map((_, index) => linePattern(aligned.map((lines) => lines[index] ?? "")));
  let length = 0;
  const kept = all.slice(all.findLastIndex((line) => (length += line.length + 1) > LONGEST_PATTERN) + 1);
  if (kept.every((line) => line === "" || line === ".*")) return ANYTHING;

  const before = hasGaps || kept.length < all.length ? ANY_LINES : "";
  const body = hasGaps ? `${kept.join(`\\n${ANY_LINES}`)}(?:\\n.*)*` : kept.join("\\n");
  return { pattern: `^${before}${body}$`, isRegex: true };
}

/** For each run, the lines that all have equally often, but for their numbers. Nothing if their order varies. */
function linesOfEveryRun(runs: string[][]): string[][] {
  const shapeOf = (line: string) => tokenPatterns(line, false).join(" ");
  const byShape = runs.map((lines) => groupBy(lines, shapeOf));
  const isInAll = (shape: string) => shape !== "" && new Set(byShape.map((run) => run.get(shape)?.length)).size === 1;
  const common = runs.map((lines) => lines.filter((line) => isInAll(shapeOf(line))));
  return new Set(common.map((lines) => lines.map(shapeOf).join("\n"))).size === 1 ? common : [];
}

/** Columns are padded to the width of their numbers. */
const PADDING = "[ \\t]*";
const ANY_VALUE = "[^ \\t\\n]+";

/** `versions` are one line, as each run printed it. */
function linePattern(versions: string[]): string {
  const [line = ""] = versions;
  const isSteady = versions.every((each) => each === line);
  if (isSteady && !MEASUREMENT.test(line)) return escape(line);

  const countsOf = (text: string) => text.match(COUNTS_OF_TESTS)?.join();
  const keepsCounts = versions.every((each) => countsOf(each) === countsOf(line));
  const all = versions.map((each) => tokenPatterns(each, keepsCounts));
  const [first = []] = all;
  const start = Math.min(...all.map((tokens) => commonPrefixLength(first, tokens)));
  if (all.every(({ length }) => length === start)) return ["", ...first, ""].join(PADDING);
  const backwards = all.map((tokens) => tokens.slice(start).reverse());
  const end = Math.min(...backwards.map((tokens) => commonPrefixLength(backwards[0] ?? [], tokens)));
  const [head, tail] = [first.slice(0, start), first.slice(first.length - end)];
  return `${head.map((token) => PADDING + token).join("")}.*${tail.map((token) => token + PADDING).join("")}`;
}

const UNIT = String.raw`(?:[nuµμm]?s(?:ecs?)?|(?:nano|micro|milli)?seconds?|min(?:ute)?s?|[kmgt]i?b(?:ps)?|[kmg]?hz|cycles|ticks)`;
/** It may be the same in all of the C's runs, as `0 ms` is, and still differ for a translation. */
const MEASUREMENT = new RegExp(String.raw`\d *${UNIT}\b|\/s(?:ec)?\b|\b(?:elapsed|took|faster|slower)\b`, "i");

const OUTCOME = String.raw`(?:pass(?:ed|es)?|fail(?:ed|ures?|s)?|errors?)`;
const COUNT = String.raw`(?<![\w.])\d+(?= +(?:(?:test|check|assertion)s? +)?${OUTCOME}\b)|(?<=\b${OUTCOME} ?[:=] *)\d+(?![\w.])`;
const COUNTS_OF_TESTS = new RegExp(COUNT, "gi");
/** A rate is infinite if no time was measured. */
const NUMBER = String.raw`[-+]?(?:\d\w*(?:[.,:+-]\d\w*)*|(?:inf|nan)\b)`;
const VALUE = String.raw`${NUMBER}|(?<=(?:\d|inf|nan) *)${UNIT}\b|(?:faster|slower)\b`;
const TOKEN = new RegExp(String.raw`(${COUNT})|(${VALUE})|\w+|[^ \t]`, "giu");

/** In a line that varies, any number may, except a count of tests that pass or fail. */
function tokenPatterns(line: string, keepsCounts: boolean): string[] {
  return Array.from(line.matchAll(TOKEN), ([token, count, value]) =>
    (value ?? (keepsCounts ? undefined : count)) === undefined ? escape(token) : ANY_VALUE,
  );
}

/** In a way that Python's and Rust's regexes read alike. */
const escape = (text: string) => text.replace(/[\\.*+?^${}()|[\]]/g, "\\$&");
