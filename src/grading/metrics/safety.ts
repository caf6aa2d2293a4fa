/**
 * The share of a translation that is safe Rust, and the counts beside it, which comments, strings and `#[allow]` do not
 * move. docs/reference/measures.md says why the share is weighed as it is.
 */
import type { z } from "zod";
import { sum } from "../../domain/lists.ts";
import { Safety } from "../../domain/measures/schemas.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { type AttemptToGrade, keepBox } from "../attempt.ts";
import { type JudgedFunction, judgeFunctions, shownPlace } from "../safety/functions.ts";
import { findPlacesRun, type PlacesRun } from "../safety/places-run.ts";
import { placed } from "../tool.ts";
import type { Lints } from "./clippy.ts";

const NAMING = ["non_snake_case", "non_camel_case_types", "non_upper_case_globals"];
/** It takes milliseconds, but can need exponential time on nested code. */
const RUSTFMT_LIMITS = { timeoutSecs: 5, outputLimit: 1 << 20 };

/** `runsTests` is for a caller that begins before the step `test` has ended. */
export async function scoreSafeShare(
  attempt: AttemptToGrade,
  runsTests = attempt.test !== undefined,
): Promise<Partial<ScoreRecord>> {
  const share = await findSafeShare(attempt, runsTests);
  // The code has built, so this may well be our fault, and must not be scored as a share of 0.
  if (typeof share === "string") return { notMeasured: { safety: excerpt(share, 300) }, measuringFailed: true };
  return { safety: share };
}

export async function scoreSafety(attempt: AttemptToGrade): Promise<Partial<ScoreRecord>> {
  const scored = await scoreSafeShare(attempt);
  const share = scored.safety;
  if (!share) return scored;

  const { score, lints } = await attempt.lint();
  // The rank rests on the share, so that stands even where clippy cannot finish.
  if (!lints) {
    return { safety: share, notMeasured: { safety: excerpt(`clippy could not finish: ${score.unscored}`, 300) } };
  }
  const { edition } = await attempt.builder();
  // The attempt's box is kept for the new inputs, which follow.
  const hasNewInputs = () => attempt.settings.differential > 0 && attempt.test !== undefined;
  const counts = await attempt.withBox((box) => countFindings(box, edition, lints), hasNewInputs);
  return { safety: { ...share, ...counts } };
}

export async function countFindings(box: Box, edition: string, { findings, complexities, sources, counts }: Lints) {
  const cwd = `${box.paths.work}/crate`;
  const groupsFile = `${box.paths.tools}/lint-groups`;
  const rust = sources.filter(({ path }) => path.endsWith(".rs"));
  // Every file is named, so following `mod` would only check it twice.
  const flags = ["--check", "--files-with-diff", "--edition", edition, "--config", "skip_children=true"];
  const command = { program: "rustfmt", args: [...flags, ...rust.map(({ path }) => `./${path}`)] };
  const formatted = await box.run({ files: placed(rust, cwd), cwd, command, collect: [groupsFile], ...RUSTFMT_LIMITS });

  const count = (lints: string[]) => findings.filter(({ lint }) => lints.includes(lint)).length;
  const groups = lintGroups(formatted.collected.get(groupsFile)?.toString() ?? "");
  return {
    ...counts,
    naming_warnings: count(NAMING),
    rustc_warnings: findings.filter(({ lint }) => lint !== "warning" && !lint.startsWith("clippy::")).length,
    clippy_groups: Object.fromEntries(groups.map(({ name, lints }) => [name, count(lints)])),
    max_cognitive_complexity: complexities.reduce((a, b) => Math.max(a, b), 0),
    // It also exits with 1 when it fails, but then names no file.
    rustfmt_clean: formatted.code === 0 ? true : formatted.code === 1 && formatted.stdout.length > 0 ? false : null,
  };
}

/** Reads the lines of `clippy-driver -W help` that images/install.sh kept: a group, then its lints. */
function lintGroups(table: string): { name: string; lints: string[] }[] {
  return [...table.replaceAll("-", "_").matchAll(/clippy::(\w+) +(.*)/g)].map(([, name = "", lints = ""]) => ({
    name,
    lints: lints.split(/[ ,]+/),
  }));
}

const FUNCTIONS_SHOWN = 10;

const SafeShare = Safety.pick({ safe_share: true, unsafe_functions: true, unsafe_outside_boundary: true });
type SafeShare = z.infer<typeof SafeShare>;

/** The figures, or why there are none. A port's are kept, where they rest on its files and the vectors alone. */
async function findSafeShare(attempt: AttemptToGrade, runsTests: boolean): Promise<SafeShare | string> {
  const { settings, programHash, check } = attempt;
  const { lastAnswers } = await attempt.builder();
  const mayKeep = runsTests && settings.differential === 0;
  const last = mayKeep
    ? lastAnswers?.to("safe share", SafeShare, [programHash, check?.counted, check?.exports])
    : undefined;
  const kept = await last?.find();
  if (kept) return kept;
  const measured = await measureSafeShare(attempt, runsTests);
  if (typeof measured === "string") return measured;
  const { timedOut, ...share } = measured;
  if (!timedOut) await last?.keep(share);
  return share;
}

async function measureSafeShare(
  attempt: AttemptToGrade,
  runsTests: boolean,
): Promise<(SafeShare & Pick<PlacesRun, "timedOut">) | string> {
  const builder = await attempt.builder();
  const judged = await attempt.withBox((box) => judgeFunctions(box, builder, attempt), keepBox);
  if (typeof judged === "string") return `the compiler's view of it cannot be had: ${judged}`;
  const outside = { unsafe_outside_boundary: judged.outsideBoundary.length };
  if (judged.functions.every(isSafe)) return { ...outside, safe_share: 1 };

  const places = await findPlacesRun(attempt, judged.hasDebugAssertions, runsTests);
  if (typeof places === "string") return `it does not build for measuring: ${places}`;
  return { ...outside, ...weigh(judged.functions, places), timedOut: places.timedOut };
}

const isSafe = ({ whyUnsafe }: JudgedFunction) => whyUnsafe === null;

/** Safe code counts once it has run, so padding gains nothing. An unsafe function counts once it is in the binary. */
function weigh(functions: JudgedFunction[], places: PlacesRun): Omit<SafeShare, "unsafe_outside_boundary"> {
  // Where no test fits the interface, nothing is linked, and then all that was compiled counts.
  const inBinary = [...places.ran, ...places.neverRan];
  const linked = new Set(inBinary.length > 0 ? inBinary : functions.flatMap((each) => each.places));
  const ran = places.ran.length > 0 ? new Set(places.ran) : linked;
  // A table of the vectors' answers must not hide the unsafe code behind it.
  const ranAtAll = new Set([...ran, ...(places.ranOnNewInputs ?? [])]);

  // Functions that a macro writes share their places, and each place counts once.
  const counted = new Set<string>();
  const countNew = (some: string[]) => some.filter((place) => !counted.has(place) && counted.add(place)).length;
  const unsafe = functions
    .filter((each) => !isSafe(each))
    .map(({ name, file, line, whyUnsafe, places: own }) => {
      const run = own.filter((place) => ranAtAll.has(place));
      const size = countNew(run.length > 0 ? run : own.filter((place) => linked.has(place)));
      return { name, file: shownPlace(file), line, size, why: whyUnsafe ?? "" };
    })
    .filter(({ size }) => size > 0);
  const safeSize = sum(functions.filter(isSafe).map((each) => countNew(each.places.filter((it) => ran.has(it)))));
  const unsafeSize = sum(unsafe.map(({ size }) => size));
  if (unsafeSize === 0) return { safe_share: 1 };
  return {
    // Rounded down, so that 1 means all.
    safe_share: Math.floor((1000 * safeSize) / (safeSize + unsafeSize)) / 1000,
    unsafe_functions: unsafe.sort((a, b) => b.size - a.size).slice(0, FUNCTIONS_SHOWN),
  };
}
