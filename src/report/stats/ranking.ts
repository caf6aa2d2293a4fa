/** Who is ranked, and in what order. No row can gain by lacking a verdict. */
import { groupBy } from "../../domain/grouping.ts";
import type { Figures, Placing } from "../../domain/report.ts";
import { isFinished, isJudged, isSuccess, programKey, type TranslationResult } from "../../domain/result.ts";

export interface Rankable {
  model: string;
  results: TranslationResult[];
  figures: Pick<Figures, "pass_rate" | "idiomaticity">;
}

/** Sums of fractions that are equal may differ in their last digits. */
const ROUNDING = 1e-12;
const gap = (a: number, b: number): number => (Math.abs(a - b) > ROUNDING ? a - b : 0);

/** The rows of one group in their order: those with every verdict by pass rate, then the rest by their lower bound. */
export function rank<Row extends Rankable>(rows: Row[]): (Row & { placing: Placing })[] {
  const programs = new Set<string>();
  for (const { results } of rows) {
    for (const result of results) if (isOwedAVerdict(result)) programs.add(programKey(result));
  }
  const all = rows.map((row) => ({ row, ...standingOn(programs, row.results) }));
  const rate = ({ row }: (typeof all)[number]) => row.figures.pass_rate ?? 0;
  const idiom = ({ row }: (typeof all)[number]) => row.figures.idiomaticity ?? 0;
  const byName = (a: { row: Row }, b: { row: Row }) => (a.row.model < b.row.model ? -1 : 1);

  const complete = all.filter(({ isComplete }) => isComplete);
  complete.sort((a, b) => gap(rate(b), rate(a)) || gap(idiom(b), idiom(a)) || byName(a, b));
  const ranked = complete.map((own) => {
    const ahead = complete.filter((other) => gap(rate(other), rate(own)) > 0).length;
    return { ...own.row, placing: { rank: ahead + 1, pass_rate_bounds: null, missing_programs: 0 } };
  });

  const incomplete = all.filter(({ isComplete }) => !isComplete);
  incomplete.sort((a, b) => gap(b.bounds?.[0] ?? 0, a.bounds?.[0] ?? 0) || byName(a, b));
  const unranked = incomplete.map(({ row, bounds, missing }) => ({
    ...row,
    placing: { rank: null, pass_rate_bounds: bounds, missing_programs: missing },
  }));
  return [...ranked, ...unranked];
}

/** A regrade skips the trials that its run had not finished, and they are lacking still. */
function isOwedAVerdict({ status, earlier }: TranslationResult): boolean {
  return status !== "skipped" || (earlier !== undefined && !isFinished(earlier));
}

function standingOn(programs: Set<string>, results: TranslationResult[]) {
  const own = groupBy(results, programKey);
  let [passed, open, missing] = [0, 0, 0];
  for (const program of programs) {
    const trials = own.get(program) ?? [];
    const share = (holds: (trial: TranslationResult) => boolean) =>
      trials.length > 0 ? trials.filter(holds).length / trials.length : 0;
    passed += share(isSuccess);
    open += 1 - share(isJudged);
    if (trials.every(({ status }) => status === "skipped")) missing++;
  }
  if (programs.size === 0) return { isComplete: false, bounds: null, missing };
  const bounds: [number, number] = [passed / programs.size, Math.min(1, (passed + open) / programs.size)];
  return { isComplete: open === 0, bounds, missing };
}
