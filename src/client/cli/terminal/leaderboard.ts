import { groupBy } from "../../../domain/lists.ts";
import type { LeaderboardRow, TranslationReport } from "../../../domain/report.ts";
import type { RankBy } from "../../../domain/settings.ts";
import { counted, printable } from "../../../domain/text/display.ts";
import { listCaveats } from "../../../report/words/caveats.ts";
import {
  cleanRate,
  describeCleanLead,
  hasCleanRate,
  hasPortFigures,
  portScoreText,
} from "../../../report/words/port.ts";
import { agentText, hasAgents, kindText, limitsText, stopsText } from "../../../report/words/contestants.ts";
import { countMissingMeasures, metricAverages, listSuspicions } from "../../../report/words/measures.ts";
import {
  bounds,
  cacheSaving,
  covering,
  dollars,
  interval,
  formatRowLabel,
  describeLead,
  NOTHING,
  formatPassCount,
  percent,
  rung,
  usedCache,
} from "../../../report/words/wording.ts";
import { type Column, columns, paint } from "./columns.ts";

/** The short form that a run ends with. It holds colour codes of its own, and nobody else's. */
export function terminalLeaderboard(report: TranslationReport): string {
  const rows = report.leaderboard;
  const optional = (
    title: string,
    spare: number,
    share: (row: LeaderboardRow) => number | null,
  ): Column<LeaderboardRow>[] =>
    rows.some((row) => share(row) !== null) ? [{ title, spare, text: (row) => percent(share(row)) }] : [];
  const shown: Column<LeaderboardRow>[] = [
    { title: "#", text: ({ rank }) => String(rank ?? NOTHING) },
    { title: "Model", left: true, text: formatRowLabel, style: paint.bold },
    ...(hasAgents(rows) ? [{ title: "Kind", left: true, text: kindText }] : []),
    ...(hasPortFigures(rows) ? PORT : []),
    { title: "Passed", text: formatPassCount },
    { title: "Rate", text: ({ pass_rate }) => percent(pass_rate), style: boldIfRanking("pass") },
    ...(rows.some((row) => row.trivial_count > 0) ? [NON_TRIVIAL] : []),
    ...(rows.some((row) => row.pass_rate_bounds) ? [{ title: "Could end at", text: bounds }] : []),
    { title: "95% interval", spare: hasPortFigures(rows) ? 5 : 1, text: interval },
    ...(hasCleanRate(rows) ? [{ title: "Clean", spare: 6, text: cleanRate }] : []),
    ...optional("Visible", 1, ({ provenance, visible_pass_rate }) =>
      provenance.holdout > 0 ? visible_pass_rate : null,
    ),
    ...optional("No divergence", 7, ({ no_divergence_rate }) => no_divergence_rate),
    rungColumn("Builds", 8, ({ ladder }) => ladder.builds),
    rungColumn("Behaves", 7, ({ ladder }) => ladder.behaves),
    rungColumn(
      "Idiomatic",
      3,
      ({ idiomaticity }) => idiomaticity,
      (row) => row.scored_count,
    ),
    rungColumn(
      "Fast",
      5,
      ({ ladder }) => ladder.fast,
      (row) => row.timed_count,
    ),
    { title: "Safe", spare: 6, text: (row) => covering(percent(row.safe_rate), row.safety_count) },
    ...(rows.some(({ coverage }) => coverage) ? [BRANCHES] : []),
    { title: "Cost", spare: 2, text: ({ cost_usd }) => dollars(cost_usd) },
    { title: "Lead", left: true, spare: 4, text: (row) => describeLead(report, row) },
  ];
  const boards = [...groupBy(rows, ({ group }) => group).values()].map((group) => columns(shown, group));
  const caveats = listCaveats(report).map((caveat) => paint.yellow(printable(caveat)));
  return `\n${paint.bold("Leaderboard")}\n${[...boards, cleanLead(report), agents(rows), cacheSavings(rows), metrics(rows), beyondTheVectors(report), caveats.join("\n")].filter(Boolean).join("\n\n")}\n\n`;
}

function boldIfRanking(figure: RankBy): Column<LeaderboardRow>["style"] {
  return (text, row) => (row.ranked_by === figure ? paint.bold(text) : text);
}

const PORT: Column<LeaderboardRow>[] = [
  { title: "Port score", text: portScoreText, style: boldIfRanking("port") },
  { title: "Verified", text: (row) => percent(row.verified_rate), style: boldIfRanking("verified") },
];

const NON_TRIVIAL: Column<LeaderboardRow> = { title: "Non-trivial", text: (row) => percent(row.nontrivial_pass_rate) };

const BRANCHES: Column<LeaderboardRow> = {
  title: "C branches",
  spare: 9,
  text: (row) => percent(row.coverage?.branches),
};

/** The report has every pair. */
function cleanLead({ leaderboard: [first], comparisons }: TranslationReport): string {
  const reading = first && describeCleanLead(comparisons, first.model);
  return reading ? printable(`Clean passes of ${reading}.`).replace(/\s/g, " ") : "";
}

function rungColumn(
  title: string,
  spare: number,
  of: (row: LeaderboardRow) => number | null,
  count?: (row: LeaderboardRow) => number,
): Column<LeaderboardRow> {
  return { title, spare, text: (row) => (of(row) === null ? NOTHING : covering(rung(of(row)), count?.(row) ?? 0)) };
}

function agents(rows: LeaderboardRow[]): string {
  const lines = rows.flatMap(({ model, agent }) => {
    if (!agent) return [];
    const made = `${model}: ${agentText(agent)} on ${agent.model} made ${counted(agent.calls, "call")}.`;
    const stops = stopsText(agent) && ` Trials that ended at one: ${stopsText(agent)}.`;
    return printable(`${made} Limits for each attempt: ${limitsText(agent)}.${stops}`).replace(/\s/g, " ");
  });
  return lines.join("\n");
}

function cacheSavings(rows: LeaderboardRow[]): string {
  const savings = rows.filter(usedCache).map((row) => `${printable(row.model)} ${cacheSaving(row)}`);
  return savings.length > 0 ? `Saved by the prompt cache: ${savings.join(", ")}` : "";
}

function metrics(rows: LeaderboardRow[]): string {
  const lines = metricAverages(rows).flatMap(({ title, value, text }) => {
    const means = rows.filter((row) => value(row) !== null).map((row) => `${row.model} ${text(row)}`);
    return means.length > 0 ? printable(`Mean ${title}: ${means.join(", ")}`).replace(/\s/g, " ") : [];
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
    ...lines.slice(0, MOST_LINES).map((line) => printable(line).replace(/\s/g, " ")),
    ...(lines.length > MOST_LINES ? [`… and ${lines.length - MOST_LINES} more in the report`] : []),
  ];
  return [...first(suspects), ...first(gaps).map((line) => paint.dim(line))].join("\n");
}
