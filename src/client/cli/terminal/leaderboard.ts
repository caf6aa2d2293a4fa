/** The one screen that a run ends with. It holds colour codes of its own, and nobody else's. */
import { groupBy, sum } from "../../../domain/lists.ts";
import type { LeaderboardRow, TranslationReport } from "../../../domain/report.ts";
import { counted, excerpt } from "../../../domain/text/display.ts";
import { agentText, limitsText, stopsText } from "../../../report/words/agent-text.ts";
import { listCaveats } from "../../../report/words/caveats.ts";
import { groupHeading } from "../../../report/words/conditions-text.ts";
import { describeTheRest, evidenceLines, type Finding, nameTrial } from "../../../report/words/findings.ts";
import { headlineColumns } from "../../../report/words/headline.ts";
import { describeLeader } from "../../../report/words/lead.ts";
import { formatRowLabel } from "../../../report/words/row-text.ts";
import { columns, oneLine, paint, wrap } from "./columns.ts";

/** More would not fit. */
export const MOST_ON_SCREEN = 3;

/** Of a screen of 24, less the lines that say where the files are and how to see more. */
const LINES = 18;
const WIDTH = 80;
const LONGEST_VALUE = 50;

/** It has the first finding, and as many more as fit. */
export function terminalLeaderboard(report: TranslationReport, findings: Finding[] = []): string {
  const groups = [...groupBy(report.leaderboard, ({ group }) => group).values()];
  const boards = groups.flatMap((rows) => [
    groups.length > 1 ? wrap(groupHeading(report, rows)) : "",
    paint.bold(wrap(describeLeader(report, rows))),
    table(rows),
  ]);
  const notes = [
    ...report.leaderboard.flatMap(describeAgent).map(wrap),
    ...listCaveats(report).map((caveat) => paint.yellow(wrap(caveat))),
  ];
  const screenWith = (shown: Finding[]) => {
    const blocks = [...boards, whatWentWrong(report, shown), notes.join("\n")];
    return `\n${blocks.filter(Boolean).join("\n\n")}\n`;
  };
  let count = findings.length;
  while (count > 1 && heightOf(screenWith(findings.slice(0, count))) > LINES) count--;
  return screenWith(findings.slice(0, count));
}

const heightOf = (text: string): number =>
  sum(
    text
      .trim()
      .split("\n")
      .map((line) => Math.ceil(line.length / (process.stderr.columns || WIDTH)) || 1),
  );

function table(rows: LeaderboardRow[]): string {
  const shown = headlineColumns(rows).map(({ id, title, cell, brief }) => ({
    title,
    text: cell,
    brief: id === "model" ? withoutProvider(rows) : brief,
    left: id === "model",
    style: id === "model" || id === rows[0]?.ranked_by ? (text: string) => paint.bold(text) : undefined,
    spare: id === "speed" ? 2 : id === "builds" ? 1 : undefined,
  }));
  return columns(shown, rows);
}

/** Nothing, if two rows could then be taken for each other. */
function withoutProvider(rows: LeaderboardRow[]): ((row: LeaderboardRow) => string) | undefined {
  const shorten = ({ model, provenance: { provider } }: LeaderboardRow) =>
    model.startsWith(`${provider}/`) ? model.slice(provider.length + 1) : model;
  const areDistinct = new Set(rows.map(shorten)).size === rows.length;
  return areDistinct ? (row) => formatRowLabel({ ...row, model: shorten(row) }) : undefined;
}

function whatWentWrong(report: TranslationReport, shown: Finding[]): string {
  const hasSamples = report.results.some(({ sample }) => sample > 1);
  const lines = shown.flatMap((finding) => {
    const evidence = evidenceLines(finding, { longest: LONGEST_VALUE, mismatches: 1 });
    const said = finding.detail?.split("\n").find(Boolean);
    if (evidence.length === 0 && said) evidence.push(excerpt(said, 2 * LONGEST_VALUE));
    return [
      paint.red(wrap(`${nameTrial(finding, hasSamples)} ${finding.cause}.`)),
      ...evidence.map((line) => `  ${oneLine(line)}`),
    ];
  });
  return [...lines, wrap(describeTheRest(report, shown))].filter(Boolean).join("\n");
}

function describeAgent({ model, agent }: LeaderboardRow): string[] {
  if (!agent) return [];
  const made = `${model}: the agent ${agentText(agent)} on ${agent.model} made ${counted(agent.calls, "call")}.`;
  const stops = stopsText(agent) && ` Trials that ended at one: ${stopsText(agent)}.`;
  return [`${made} Limits for each attempt: ${limitsText(agent)}.${stops}`];
}
