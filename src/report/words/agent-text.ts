/** An agent's row in words, for every form of the report. */
import type { AgentFigures, LeaderboardRow } from "../../domain/report.ts";
import { counted } from "../../domain/text/display.ts";

/** Rows are told apart by kind only in a report that has an agent. */
export const hasAgents = (rows: LeaderboardRow[]): boolean => rows.some(({ agent }) => agent);

const kindText = ({ kind = "model" }: LeaderboardRow): string => (kind === "model" ? "plain model" : kind);

export function limitsText({ limits }: AgentFigures): string {
  const cost = limits.max_cost === undefined ? [] : [`$${limits.max_cost}`];
  const [calls, secs] = [counted(limits.max_calls, "call"), `${limits.timeout_secs} s`];
  const per = (lines?: number) => (lines ? ` per ${lines} lines` : "");
  const growAlike = limits.calls_per_lines && limits.calls_per_lines === limits.secs_per_lines;
  if (growAlike) return [`${calls} and ${secs}${per(limits.calls_per_lines)}`, ...cost].join(", ");
  return [calls + per(limits.calls_per_lines), ...cost, secs + per(limits.secs_per_lines)].join(", ");
}

export const kindAndLimits = (row: LeaderboardRow): string =>
  row.agent ? `agent: ${limitsText(row.agent)}` : kindText(row);

export const agentText = ({ name, version }: AgentFigures): string => `${name} (version ${version})`;

/** Such as `3 (max_calls), 1 (timeout_secs)`. Empty if no limit was reached. */
export function stopsText({ stopped_by }: AgentFigures): string {
  const limits = Object.entries(stopped_by).filter(([cause]) => cause !== "agent");
  return limits.map(([limit, trials]) => `${trials} (${limit})`).join(", ");
}
