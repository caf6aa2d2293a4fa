/** What the page's writer hands to its browser code. The two ship in one file, so this format has no version. */
import { groupBy } from "../../domain/lists.ts";
import type { TranslationReport } from "../../domain/report.ts";
import { isJudged, programKey, type TranslationResult } from "../../domain/result.ts";
import { counted, excerpt } from "../../domain/text/display.ts";
import { listCaveats } from "../words/caveats.ts";
import { countMissingMeasures, listSuspicions, symbolFacts, symbolsText } from "../words/measures.ts";
import { listLeftOutVectors, trialNote, verifiedText } from "../words/trial-text.ts";

export type Contents = ReturnType<typeof buildContents>;
export type TrialLine = Contents["trials"][number];

/** The pack that holds a list of stories, the position in it, and the pack that holds the program's files. */
export interface StoryPlace {
  pack: number;
  position: number;
  source: number;
}

interface ListedTrial {
  result: TranslationResult;
  runName: string;
  story?: StoryPlace;
}

interface Omissions {
  /** How many programs are left out, if the run has too many trials to list them all. */
  unlistedPrograms?: number;
  /** How many trials' stories did not fit, and in how many megabytes. */
  untold: { trials: number; budgetMb: number };
}

function listingCaveat(listed: number, programs: number, { total_programs: all }: TranslationReport): string[] {
  if (listed === all) return [];
  return [
    `So that it opens, this page lists only ${listed} of ${all} trials, those of the first ${counted(programs, "program")}, and names wrong or slow passes only among them. Every figure counts every trial, and the other formats list them all.`,
  ];
}

export function buildContents(report: TranslationReport, listed: ListedTrial[], omissions: Omissions) {
  const rows = new Map(report.leaderboard.map(({ model }, index) => [model, index]));
  const byProgram = [...groupBy(listed, ({ result }) => programKey(result)).values()];
  const trials = byProgram.flatMap((own, program) =>
    own.map(({ result, runName, story }) => ({
      // Indexes into the leaderboard, `programs` and the report's `runs`.
      row: rows.get(result.model) ?? 0,
      program,
      run: report.runs.indexOf(runName),
      ...summariseTrial(result),
      story,
    })),
  );
  // The page is for publishing, and the run's path on this machine is not. `trials` stands in for the results.
  const published: TranslationReport = { ...report, run_dir: "", results: [] };
  return {
    report: published,
    caveats: [...listCaveats(report), ...listingCaveat(trials.length, byProgram.length, report)],
    leftOut: listLeftOutVectors(report),
    gaps: countMissingMeasures(report.results.filter(isJudged)),
    programs: byProgram.flatMap(([first]) =>
      first ? { collection: first.result.collection, name: first.result.program, trivial: first.result.trivial } : [],
    ),
    trials,
    ...omissions,
  };
}

/** What the page knows of every trial, even one whose story did not fit. */
function summariseTrial(result: TranslationResult) {
  const { sample, status, failure_kind, attempts, error_codes, total_tokens, cost_usd } = result;
  const { ladder, not_measured, holdout, coverage, clean, port_score, test_vectors: vectors } = result;
  const why = trialNote(result);
  return {
    ...{ sample, status, failure_kind, attempts, error_codes, total_tokens, cost_usd },
    ...{ ladder, not_measured, holdout, coverage, clean, port_score },
    suspicions: listSuspicions(result),
    symbols: result.symbols && Object.fromEntries(symbolFacts(result).map(([name, all]) => [name, symbolsText(all)])),
    verified: verifiedText(result),
    vectors: vectors && { passed: vectors.passed, total: vectors.total },
    why: why && excerpt(why, 500),
  };
}
