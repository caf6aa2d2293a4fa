/** What kind of contestant a row is, and for an agent its settings and totals. */
import { sum } from "../../domain/arithmetic.ts";
import type { Model } from "../../domain/calls/model.ts";
import { isReplay, translatorOf } from "../../domain/calls/translator.ts";
import { groupBy } from "../../domain/grouping.ts";
import type { AgentFigures, ContestantKind } from "../../domain/report.ts";
import { isJudged, type TranslationResult } from "../../domain/result.ts";

export function contestantKindOf(model: Model): ContestantKind {
  if (model.agent) return "agent";
  const { kind } = translatorOf(model);
  if (kind === "recorded") return isReplay(model) ? "replay" : "baseline";
  return kind === "command" ? "command" : "model";
}

export function agentFiguresOf({ agent, provider, id }: Model, results: TranslationResult[]): AgentFigures | undefined {
  if (!agent) return undefined;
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
