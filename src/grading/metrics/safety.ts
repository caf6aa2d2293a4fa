/** The safe share, and the counts beside it, which comments, strings and `#[allow]` do not move. */
import type { ScoreRecord } from "../../domain/records.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { measureSafeShare } from "../safety/safe-share.ts";
import { placed } from "../tool.ts";
import type { Lints } from "./clippy.ts";
import type { Scoring } from "./measure.ts";

const NAMING = ["non_snake_case", "non_camel_case_types", "non_upper_case_globals"];
/** It takes milliseconds, but can need exponential time on nested code. */
const RUSTFMT_LIMITS = { timeoutSecs: 5, outputLimit: 1 << 20 };

export async function scoreSafety(scoring: Scoring): Promise<Partial<ScoreRecord>> {
  const { grader, settings, boxRequest, tested } = scoring;
  const share = await measureSafeShare(scoring);
  // The code has built, so this may well be our fault, and must not be scored as a share of 0.
  if (typeof share === "string") return { notMeasured: { safety: excerpt(share, 300) }, measuringFailed: true };

  const { score, lints } = await scoring.lint();
  // The rank rests on the share, so that stands even where clippy cannot finish.
  if (!lints) {
    return { safety: share, notMeasured: { safety: excerpt(`clippy could not finish: ${score.unscored}`, 300) } };
  }
  const { edition } = await scoring.builder();
  // The attempt's box is kept for the new inputs, which follow.
  const counts = await grader.pool.withBox(
    boxRequest,
    (box) => countFindings(box, edition, lints),
    () => settings.differential > 0 && tested !== undefined,
  );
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
