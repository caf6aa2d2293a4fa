/** Measures beside the manual's score, which comments, strings and `#[allow]` do not move. */
import type { File } from "../../domain/files.ts";
import { Safety } from "../../domain/measures/safety.ts";
import type { ProgramType } from "../../domain/program.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import { excerpt } from "../../domain/text/excerpt.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { describeAbnormalEnd, placed } from "../tool.ts";
import type { Lints } from "./clippy.ts";
import type { Scoring } from "./measure.ts";

const Parsed = Safety.pick({ unsafety: true, unsafe_outside_boundary: true, libc_calls: true });
const NAMING = ["non_snake_case", "non_camel_case_types", "non_upper_case_globals"];
/** Both tools take milliseconds, but rustfmt can need exponential time on nested code. */
const LIMITS = { timeoutSecs: 5, outputLimit: 1 << 20 };

export async function scoreSafety(scoring: Scoring): Promise<Pick<ScoreRecord, "safety" | "notMeasured">> {
  const { grader, program, settings, boxRequest, submission, tested } = scoring;
  const { score, lints, compiledFiles } = await scoring.lint();
  if (!lints) return { notMeasured: { safety: score.unscored } };
  const { edition, scoredFiles } = await scoring.builder();
  const all = scoredFiles ?? submission.files.filter(({ path }) => path.endsWith(".rs"));
  const compiled = all.filter(({ path }) => compiledFiles?.includes(path) ?? true);
  const inBox = async (box: Box) => {
    const measured = await measureSafety(box, program.type, { files: all, edition }, lints);
    // A file that nothing uses need not even parse.
    const mayBeUnused = !measured.safety && compiled.length > 0 && compiled.length < all.length;
    return mayBeUnused ? measureSafety(box, program.type, { files: compiled, edition }, lints) : measured;
  };
  // The attempt's box is kept for the new inputs, which follow.
  return grader.pool.withBox(boxRequest, inBox, () => settings.differential > 0 && tested !== undefined);
}

export async function measureSafety(
  box: Box,
  type: ProgramType,
  { files: own, edition }: { files: File[]; edition: string },
  { findings, complexities, incomplete }: Lints,
): Promise<Pick<ScoreRecord, "safety" | "notMeasured">> {
  if (incomplete) return { notMeasured: { safety: `clippy could not finish: ${excerpt(incomplete, 200)}` } };
  const cwd = `${box.paths.work}/crate`;
  const files = placed(own, cwd);
  const sources = own.map(({ path }) => `./${path}`);
  const groupsFile = `${box.paths.tools}/lint-groups`;
  const run = (program: string, args: string[], collect: string[] = []) =>
    box.run({ files, cwd, command: { program, args: [...args, ...sources] }, collect, ...LIMITS });
  const [parsed, formatted] = await Promise.all([
    run(`${box.paths.tools}/unsafety`, [type], [groupsFile]),
    // Every file is named, so following `mod` would only check it twice.
    run("rustfmt", ["--check", "--files-with-diff", "--edition", edition, "--config", "skip_children=true"]),
  ]);
  if (parsed.code !== 0) {
    const cause =
      parsed.startError ?? describeAbnormalEnd(parsed, LIMITS.timeoutSecs) ?? `said ${parsed.stderr.toString()}`;
    return { notMeasured: { safety: `the parser ${excerpt(cause.trim(), 200)}` } };
  }

  const count = (lints: string[]) => findings.filter(({ lint }) => lints.includes(lint)).length;
  const groups = lintGroups(parsed.collected.get(groupsFile)?.toString() ?? "");
  const safety = {
    ...Parsed.parse(JSON.parse(parsed.stdout.toString())),
    naming_warnings: count(NAMING),
    rustc_warnings: findings.filter(({ lint }) => lint !== "warning" && !lint.startsWith("clippy::")).length,
    clippy_groups: Object.fromEntries(groups.map(({ name, lints }) => [name, count(lints)])),
    max_cognitive_complexity: complexities.reduce((a, b) => Math.max(a, b), 0),
    // It also exits with 1 when it fails, but then names no file.
    rustfmt_clean: formatted.code === 0 ? true : formatted.code === 1 && formatted.stdout.length > 0 ? false : null,
  };
  return { safety };
}

/** Reads the lines of `clippy-driver -W help` that images/install.sh kept: a group, then its lints. */
function lintGroups(table: string): { name: string; lints: string[] }[] {
  return [...table.replaceAll("-", "_").matchAll(/clippy::(\w+) +(.*)/g)].map(([, name = "", lints = ""]) => ({
    name,
    lints: lints.split(/[ ,]+/),
  }));
}
