import { groupBy } from "../../../domain/lists.ts";
import type { LeaderboardRow, TranslationReport } from "../../../domain/report.ts";
import type { RankBy } from "../../../domain/settings.ts";
import { counted, printable } from "../../../domain/text/display.ts";
import { listCaveats } from "../../../report/words/caveats.ts";
import { metricColumns, speedColumns } from "../../../report/words/columns.ts";
import { countMissingMeasures, listSuspicions } from "../../../report/words/measures.ts";
import { agentText, hasAgents, kindText, limitsText, stopsText } from "../../../report/words/agent-text.ts";
import { describeLead, describeLeadIn } from "../../../report/words/comparison-text.ts";
import { NOTHING, covering, dollars, percent, rung } from "../../../report/words/numbers.ts";
import {
  bounds,
  cacheSaving,
  formatInterval,
  formatPassCount,
  formatRowLabel,
  formatWithInterval,
  hasCleanRate,
  hasPortFigures,
  usedCache,
} from "../../../report/words/row-text.ts";
import { type Column, columns, oneLine, paint } from "./columns.ts";

/** The short form that a run ends with. It holds colour codes of its own, and nobody else's. */
export function terminalLeaderboard(report: TranslationReport): string {
  const rows = report.leaderboard;
  const shown = listColumns(report).filter(({ when = true }) => when);
  const boards = [...groupBy(rows, ({ group }) => group).values()].map((group) => columns(shown, group));
  const caveats = listCaveats(report).map((caveat) => paint.yellow(printable(caveat)));
  const sections = [
    ...boards,
    cleanLead(report),
    agents(rows),
    cacheSavings(rows),
    speeds(rows),
    metrics(rows),
    beyondTheVectors(report),
    caveats.join("\n"),
  ];
  return `\n${paint.bold("Leaderboard")}\n${sections.filter(Boolean).join("\n\n")}\n\n`;
}

/** A column with a `when` is shown only if that is true. */
function listColumns(report: TranslationReport): (Column<LeaderboardRow> & { when?: boolean })[] {
  const rows = report.leaderboard;
  const hasPort = hasPortFigures(rows);
  const hasTrivial = rows.some((row) => row.trivial_count > 0);
  const hasCoverage = rows.some((row) => row.coverage);
  const rateIfKnown = (rate: (row: LeaderboardRow) => number | null) => ({
    when: rows.some((row) => rate(row) !== null),
    text: (row: LeaderboardRow) => percent(rate(row)),
  });
  return [
    { title: "#", text: ({ rank }) => String(rank ?? NOTHING) },
    { title: "Model", left: true, text: formatRowLabel, style: paint.bold },
    { title: "Kind", when: hasAgents(rows), left: true, text: kindText },
    {
      title: "Port score",
      when: hasPort,
      text: (row) => formatWithInterval(row, "port"),
      style: boldIfRanking("port"),
    },
    {
      title: "Verified",
      when: hasPort,
      text: (row) => percent(row.verified_rate),
      style: boldIfRanking("verified"),
    },
    { title: "Passed", text: formatPassCount },
    { title: "Rate", text: ({ pass_rate }) => percent(pass_rate), style: boldIfRanking("pass") },
    { title: "Non-trivial", when: hasTrivial, text: (row) => percent(row.nontrivial_pass_rate) },
    { title: "Could end at", when: rows.some((row) => row.pass_rate_bounds), text: bounds },
    { title: "95% interval", spare: hasPort ? 5 : 1, text: (row) => formatInterval(row, "pass") },
    { title: "Clean", when: hasCleanRate(rows), spare: 6, text: (row) => formatWithInterval(row, "clean") },
    {
      title: "Visible",
      spare: 1,
      ...rateIfKnown((row) => (row.provenance.holdout > 0 ? row.visible_pass_rate : null)),
    },
    { title: "No divergence", spare: 7, ...rateIfKnown((row) => row.no_divergence_rate) },
    { title: "Builds", spare: 8, text: (row) => formatRung(row.ladder.builds) },
    { title: "Behaves", spare: 7, text: (row) => formatRung(row.ladder.behaves) },
    { title: "Idiomatic", spare: 3, text: (row) => formatRung(row.idiomaticity, row.scored_count) },
    { title: "Fast", spare: 5, text: (row) => formatRung(row.ladder.fast, row.timed_count) },
    { title: "Safe", spare: 6, text: (row) => covering(percent(row.safe_rate), row.safety_count) },
    { title: "C branches", when: hasCoverage, spare: 9, text: (row) => percent(row.coverage?.branches) },
    { title: "Cost", spare: 2, text: ({ cost_usd }) => dollars(cost_usd) },
    { title: "Lead", left: true, spare: 4, text: (row) => describeLead(report, row) },
  ];
}

const formatRung = (score: number | null, count = 0) => (score === null ? NOTHING : covering(rung(score), count));

function boldIfRanking(figure: RankBy): Column<LeaderboardRow>["style"] {
  return (text, row) => (row.ranked_by === figure ? paint.bold(text) : text);
}

/** The report has every pair. */
function cleanLead({ leaderboard: [first], comparisons }: TranslationReport): string {
  const reading = first && describeLeadIn(comparisons, "clean", first.model);
  return reading ? oneLine(`Clean passes of ${reading}.`) : "";
}

function agents(rows: LeaderboardRow[]): string {
  const lines = rows.flatMap(({ model, agent }) => {
    if (!agent) return [];
    const made = `${model}: ${agentText(agent)} on ${agent.model} made ${counted(agent.calls, "call")}.`;
    const stops = stopsText(agent) && ` Trials that ended at one: ${stopsText(agent)}.`;
    return oneLine(`${made} Limits for each attempt: ${limitsText(agent)}.${stops}`);
  });
  return lines.join("\n");
}

function cacheSavings(rows: LeaderboardRow[]): string {
  const savings = rows.filter(usedCache).map((row) => `${printable(row.model)} ${cacheSaving(row)}`);
  return savings.length > 0 ? `Saved by the prompt cache: ${savings.join(", ")}` : "";
}

/** A table of its own, since the leaderboard drops columns in a narrow terminal. */
function speeds(rows: LeaderboardRow[]): string {
  const timed = rows.filter(({ speed }) => speed);
  if (timed.length === 0) return "";
  const shown: Column<LeaderboardRow>[] = [
    { title: "Beside the C", left: true, text: ({ model }) => model },
    ...speedColumns(timed).map(({ title, cell }) => ({ title, text: cell })),
    { title: "Passes timed", text: (row) => `${row.timed_count}/${row.success_count}` },
  ];
  return columns(shown, timed);
}

function metrics(rows: LeaderboardRow[]): string {
  const lines = metricColumns(rows).flatMap(({ title, value, cell }) => {
    const means = rows.filter((row) => typeof value(row) === "number").map((row) => `${row.model} ${cell(row)}`);
    return means.length > 0 ? oneLine(`Mean ${title}: ${means.join(", ")}`) : [];
  });
  return lines.join("\n");
}

/** The report has the rest. */
const MOST_LINES = 6;

function beyondTheVectors({ results }: TranslationReport): string {
  const passes = results.filter(({ status }) => status === "success");
  const suspects = passes.flatMap((pass) =>
    listSuspicions(pass).map((what) => `${pass.model} passes ${pass.program}, but ${what}`),
  );
  const gaps = countMissingMeasures(passes).map(
    ({ what, trials, why }) => `Not measured in ${trials} of ${passes.length} passes: ${what} (${why})`,
  );
  const first = (lines: string[]) => [
    ...lines.slice(0, MOST_LINES).map(oneLine),
    ...(lines.length > MOST_LINES ? [`… and ${lines.length - MOST_LINES} more in the report`] : []),
  ];
  return [...first(suspects), ...first(gaps).map((line) => paint.dim(line))].join("\n");
}
