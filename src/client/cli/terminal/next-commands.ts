/** Paths and commands for the user to type next. */
import { basename, relative } from "node:path";
import { quote } from "shlex";
import type { TranslationReport } from "../../../domain/report.ts";
import { isJudged, programKey, type TrialNames } from "../../../domain/result.ts";

/** Relative, if it is within the current folder, and quoted for a shell. */
export function typedPath(path: string): string {
  const fromHere = relative(".", path) || ".";
  return quote(fromHere.startsWith("..") ? path : fromHere);
}

/** After `npm start` in a fresh clone there is no `bench` on the PATH yet. */
export function benchCommand(): string {
  const script = process.argv[1] ?? "";
  return basename(script) === "bench.js" ? `node ${typedPath(script)}` : "bench";
}

/** The `bench show` of one trial of a run: `trial`, or else the first that has a verdict. */
export function showCommand(report: TranslationReport, trial?: TrialNames): string | undefined {
  const { results, leaderboard, run_dir } = report;
  const shown = trial ?? results.find(isJudged);
  if (!shown) return undefined;
  const hasNamesake = results.some((other) => other.program === shown.program && other.collection !== shown.collection);
  const words = [
    hasNamesake ? programKey(shown) : shown.program,
    ...(leaderboard.length > 1 ? ["--model", shown.model] : []),
    ...(results.some(({ sample }) => sample > 1) ? ["--sample", String(shown.sample)] : []),
  ];
  return `${benchCommand()} show ${typedPath(run_dir)} ${words.map(quote).join(" ")}`;
}
