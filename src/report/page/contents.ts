/** What the page's writer hands to its browser code. The two ship in one file, so this format has no version. */
import { groupBy } from "../../domain/lists.ts";
import type { TranslationReport } from "../../domain/report.ts";
import { isJudged, programKey, type TranslationResult } from "../../domain/result.ts";
import { counted } from "../../domain/text/display.ts";
import { listCaveats } from "../words/caveats.ts";
import { groupHeading } from "../words/conditions-text.ts";
import { type Finding, findingKindOf, isWrongPass } from "../words/findings.ts";
import { describeLeader } from "../words/lead.ts";
import { countMissingMeasures, listSlowness } from "../words/measures.ts";
import { listLeftOutVectors } from "../words/trial-text.ts";
import { toVerdict } from "./trial-facts.ts";

export type Contents = ReturnType<typeof buildContents>;
export type TrialLine = Contents["trials"][number];

/** The pack that holds a list of stories, the position in it, and the pack that holds the program's files. */
export interface StoryPlace {
  pack: number;
  position: number;
  source: number;
}

/** The trials' other facts lie in packs of this many, in the order of `trials`. One is opened only with a trial. */
const FACTS_PER_PACK = 500;

interface ListedTrial {
  result: TranslationResult;
  runName: string;
  finding?: Finding;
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
    `So that it opens, this page lists only ${listed} of ${all} trials, those of the first ${counted(programs, "program")}. Every figure counts every trial, and the other formats list them all.`,
  ];
}

const MOST_SLOW_PASSES = 200;

/** What is left to say of passes that have no finding is that they are slow. */
function listSlowPasses(results: TranslationResult[]) {
  const slow = results.flatMap((result) => {
    const { model, collection, program, sample } = result;
    const remarks = findingKindOf(result) ? [] : listSlowness(result);
    return remarks.map((what) => ({ model, collection, program, sample, what }));
  });
  return slow.slice(0, MOST_SLOW_PASSES);
}

export function buildContents(
  report: TranslationReport,
  findings: Finding[],
  listed: ListedTrial[],
  omissions: Omissions,
) {
  const rows = new Map(report.leaderboard.map(({ model }, index) => [model, index]));
  const byProgram = [...groupBy(listed, ({ result }) => programKey(result)).values()];
  const programs = byProgram.flatMap(([first]) => first?.result ?? []);
  const programIndexes = new Map(programs.map((result, index) => [programKey(result), index]));
  // All that the grid draws, filters and sorts by. The browser reads this for every trial before it shows anything.
  const trials = listed.map(({ result, runName, finding, story }) => {
    const { sample, built, attempts, error_codes, port_score } = result;
    return {
      // Indexes into the leaderboard, `programs` and the report's `runs`.
      row: rows.get(result.model) ?? 0,
      program: programIndexes.get(programKey(result)) ?? 0,
      run: report.runs.indexOf(runName),
      ...{ sample, built, attempts, error_codes, port_score, story },
      ...toVerdict(result, finding),
    };
  });
  const groups = [...groupBy(report.leaderboard, ({ group }) => group).values()];
  const kinds = report.results.flatMap((result) => findingKindOf(result) ?? []);
  // The page is for publishing, and the run's path on this machine is not. `trials` stands in for the results.
  const published: TranslationReport = { ...report, run_dir: "", results: [] };
  return {
    report: published,
    boards: groups.map((own) => ({
      heading: groups.length > 1 ? groupHeading(report, own) : undefined,
      answer: describeLeader(report, own),
      group: own[0]?.group,
    })),
    caveats: [...listCaveats(report), ...listingCaveat(trials.length, programs.length, report)],
    findings,
    faulty: { trials: kinds.length, wrongPasses: kinds.filter((kind) => isWrongPass({ kind })).length },
    slowPasses: listSlowPasses(report.results),
    leftOut: listLeftOutVectors(report),
    gaps: countMissingMeasures(report.results.filter(isJudged)),
    programs: programs.map(({ collection, program, trivial }) => ({ collection, name: program, trivial })),
    trials,
    factsPerPack: FACTS_PER_PACK,
    ...omissions,
  };
}
