/** The sentences with which every form of the report opens. Plain text, and the page's browser code uses it too. */
import type { LeaderboardRow, TranslationReport } from "../../domain/report.ts";
import { isJudged, programKey } from "../../domain/result.ts";
import type { RankBy } from "../../domain/settings.ts";
import { counted } from "../../domain/text/display.ts";
import { gap, HEADLINE_FIGURES, isOnOneProgram, rankingOrder } from "../stats/headline-figures.ts";
import { formatFigure, formatInterval } from "./row-text.ts";

/** Who leads among `rows`, which are one group in the report's order, and how sure that is. */
export function describeLeader(report: TranslationReport, rows: LeaderboardRow[]): string {
  const ranked = rows.filter(({ rank }) => rank !== null);
  const unranked = rows.filter(({ rank }) => rank === null);
  const [first, ...others] = ranked;
  if (!first) return whyNobodyLeads(rows);
  const sentences =
    others.length > 0
      ? describeContest(report, first, others)
      : [`${first.model} has ${describeFigure(first)} ${describeBasis(report, first)}.`];
  if (unranked.length > 0)
    sentences.push(`This leaves out ${nameAll(unranked)}, which ${unranked.length > 1 ? "have" : "has"} no rank.`);
  return sentences.join(" ");
}

function whyNobodyLeads(rows: LeaderboardRow[]): string {
  if (rows.every((row) => row.success_count + row.failed_count === 0)) return "No trial has a verdict.";
  const reasons = [
    rows.some((row) => row.pass_rate_bounds) && "some trials have no verdict",
    rows.some((row) => row.incomplete && !row.pass_rate_bounds) && "some passes are not yet measured",
    rows.some((row) => row.mixed) && "the grading is mixed",
  ];
  const why = reasons.filter(Boolean).join(", and ");
  return `${rows.length > 1 ? "No model has a rank" : `${nameAll(rows)} has no final score`}${why && `, since ${why}`}.`;
}

function describeContest(report: TranslationReport, first: LeaderboardRow, others: LeaderboardRow[]): string[] {
  const basis = describeBasis(report, first);
  const figure = rankingFigure(first);
  const level = others.filter((other) => leadIn(figure, first, other) === 0);
  if (level.length === 0) {
    const opening = isOnOneProgram(first) ? "scores highest" : "leads";
    return [
      `${first.model} ${opening}, with ${describeFigure(first)} ${basis}.`,
      describeChance(report, figure, first, others),
    ];
  }
  const opening =
    HEADLINE_FIGURES[figure].ofRow(first) === 0
      ? `No ranked model has a ${figureName(first, figure)} above ${figure === "port" ? "0" : "0%"} ${basis}.`
      : `${nameAll([first, ...level])} are level at the top, with ${describeFigure(first)} ${basis}.`;
  const [next] = level;
  if (!next || next.rank === first.rank) return [opening];
  const deciding = rankingOrder(figure).find((each) => leadIn(each, first, next) !== 0);
  if (!deciding) return [opening, `${first.model} is listed first only for passing more vectors.`];
  return [
    opening,
    `${first.model} is listed first for its ${figureName(first, deciding)} of ${formatFigure(first, deciding)}.`,
    describeChance(report, deciding, first, level),
  ];
}

/** A paired test can set the leader apart from the next row and yet not from a later one, so all are asked. */
function describeChance(report: TranslationReport, figure: RankBy, first: LeaderboardRow, rivals: LeaderboardRow[]) {
  if (isOnOneProgram(first)) return "One program cannot show which is better in general.";
  const isClearlyBehind = ({ model }: LeaderboardRow) => {
    const pair = report.comparisons.find(({ a, b }) => a === first.model && b === model);
    const test = pair && HEADLINE_FIGURES[figure].test(pair);
    return test !== undefined && test.difference > 0 && !test.could_be_chance;
  };
  const named = (row: LeaderboardRow) => `${row.model} (${formatFigure(row, figure)})`;
  const [next] = rivals;
  const close = rivals.find((rival) => !isClearlyBehind(rival));
  if (!next) return "";
  if (close === next) return `Its lead over ${named(next)} could be chance.`;
  const exception = close ? `, but that over ${named(close)} could be` : "";
  return `Its lead over ${named(next)} is unlikely to be chance${exception}.`;
}

const rankingFigure = ({ ranked_by }: LeaderboardRow): RankBy => ranked_by ?? "pass";

function leadIn(figure: RankBy, a: LeaderboardRow, b: LeaderboardRow): number {
  const [own, other] = [HEADLINE_FIGURES[figure].ofRow(a), HEADLINE_FIGURES[figure].ofRow(b)];
  return own === null || other === null ? 0 : gap(own, other);
}

/** Where no vector was run, to pass is only to compile. */
const figureName = ({ provenance }: LeaderboardRow, figure: RankBy): string =>
  figure === "pass" && provenance.skip_tests ? "build rate" : HEADLINE_FIGURES[figure].name;

function describeFigure(row: LeaderboardRow): string {
  const figure = rankingFigure(row);
  const interval = isOnOneProgram(row) ? "" : ` (95% interval ${formatInterval(row, figure)})`;
  return `a ${figureName(row, figure)} of ${formatFigure(row, figure)}${interval}`;
}

/** Such as `on 8 programs, 3 samples each`. */
function describeBasis({ results }: TranslationReport, { model }: LeaderboardRow): string {
  const samples = new Map<string, number>();
  for (const result of results) {
    if (result.model !== model || !isJudged(result)) continue;
    samples.set(programKey(result), (samples.get(programKey(result)) ?? 0) + 1);
  }
  const counts = [...new Set(samples.values())];
  const [fewest, most] = [Math.min(...counts), Math.max(...counts)];
  const each = `, ${fewest < most ? `${fewest} to ` : ""}${most} samples${samples.size > 1 ? " each" : ""}`;
  return `on ${counted(samples.size, "program")}${most > 1 ? each : ""}`;
}

const MOST_NAMED = 3;

function nameAll(rows: LeaderboardRow[]): string {
  const names = rows.map(({ model }) => model);
  if (names.length > MOST_NAMED) names.splice(MOST_NAMED - 1, Infinity, `${names.length - MOST_NAMED + 1} others`);
  return [names.slice(0, -1).join(", "), names.at(-1)].filter(Boolean).join(" and ");
}
