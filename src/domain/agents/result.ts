import type { Model } from "../calls/model.ts";
import { sum } from "../lists.ts";
import type { Attempt } from "../records.ts";
import type { AgentResult } from "../result.ts";

/** What a trial's result says of its agent, if it has one. */
export function toAgentResult(model: Model, attempts: Attempt[], openCalls = 0): AgentResult | undefined {
  if (model.kind !== "agent") return undefined;
  const { agent, provider, id } = model;
  const ended = attempts.flatMap(({ reply }) => reply.agent ?? []);
  return {
    name: agent.name,
    version: agent.version,
    model: `${provider}/${id}`,
    calls: sum(ended.map(({ calls }) => calls)) + openCalls,
    stopped_by: ended.at(-1)?.stoppedBy,
    abandoned_calls: sum(ended.map(({ abandonedCalls = 0 }) => abandonedCalls)) || undefined,
    limits: { max_calls: agent.maxCalls, max_cost: agent.maxCost, timeout_secs: agent.timeoutSecs },
  };
}
