/** What kind of contestant a row is, and for an agent its settings and totals. */
import { groupBy, sum } from "../../domain/lists.ts";
import type { Model } from "../../domain/calls/model.ts";
import type { AgentFigures, ContestantKind } from "../../domain/report.ts";
import { isJudged, type TranslationResult } from "../../domain/result.ts";

export function getContestantKind({ kind }: Model): ContestantKind {
  return kind === "client" ? "model" : kind;
}

export function computeAgentFigures(model: Model, results: TranslationResult[]): AgentFigures | undefined {
  if (model.kind !== "agent") return undefined;
  const { agent, provider, id } = model;
  const causes = results.filter(isJudged).flatMap((result) => result.agent?.stopped_by ?? []);
  const byCause = groupBy(causes.sort(), (cause) => cause);
  return {
    name: agent.name,
    version: agent.version,
    model: `${provider}/${id}`,
    limits: { max_calls: agent.maxCalls, max_cost: agent.maxCost, timeout_secs: agent.timeoutSecs },
    calls: sum(results.map((result) => result.agent?.calls ?? 0)),
    abandoned_calls: sum(results.map((result) => result.agent?.abandoned_calls ?? 0)),
    stopped_by: Object.fromEntries([...byCause].map(([cause, own]) => [cause, own.length])),
  };
}
