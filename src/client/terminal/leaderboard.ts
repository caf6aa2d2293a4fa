import { groupBy } from "../../domain/grouping.ts";
import type { LeaderboardRow, TranslationReport } from "../../domain/report.ts";
import { caveatsOf, dollars, interval, labelOf, leadOf, NOTHING, passedOf, percent, rung } from "../report/wording.ts";
import { type Column, columns, paint } from "./columns.ts";
import { printable } from "./printable.ts";

/** The short form that a run ends with. It holds colour codes of its own, and nobody else's. */
export function terminalLeaderboard(report: TranslationReport): string {
  const optional = (title: string, share: (row: LeaderboardRow) => number | null): Column<LeaderboardRow>[] =>
    report.leaderboard.some((row) => share(row) !== null)
      ? [{ title, spare: 1, text: (row) => percent(share(row)) }]
      : [];
  const shown: Column<LeaderboardRow>[] = [
    { title: "#", text: ({ rank }) => String(rank ?? NOTHING) },
    { title: "Model", left: true, text: labelOf, style: paint.bold },
    { title: "Passed", text: passedOf },
    { title: "Rate", text: ({ pass_rate }) => percent(pass_rate), style: paint.bold },
    { title: "95% interval", spare: 1, text: interval },
    ...optional("Visible", ({ provenance, visible_pass_rate }) => (provenance.holdout > 0 ? visible_pass_rate : null)),
    ...optional("No divergence", ({ no_divergence_rate }) => no_divergence_rate),
    { title: "Idiomatic", spare: 3, text: ({ idiomaticity }) => idiomaticity?.toFixed(0) ?? NOTHING },
    { title: "Fast", spare: 5, text: ({ ladder }) => (ladder.fast === null ? NOTHING : rung(ladder.fast)) },
    { title: "Cost", spare: 2, text: ({ cost_usd }) => dollars(cost_usd) },
    { title: "Lead", left: true, spare: 4, text: (row) => leadOf(report, row) },
  ];
  const boards = [...groupBy(report.leaderboard, ({ group }) => group).values()].map((rows) => columns(shown, rows));
  const caveats = caveatsOf(report).map((caveat) => paint.yellow(printable(caveat)));
  return `\n${paint.bold("Leaderboard")}\n${[...boards, caveats.join("\n")].filter(Boolean).join("\n\n")}\n\n`;
}
