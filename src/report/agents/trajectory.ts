/** A trial's `trajectory.json`, in the Agent Trajectory Interchange Format (ATIF) of the Harbor framework. */
import { groupBy, sum } from "../../domain/lists.ts";
import type { Json } from "../../domain/agents/conversation.ts";
import type { AgentModel } from "../../domain/calls/model.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { argumentsOf, attemptTitle, endingText } from "../words/agent-steps.ts";
import type { AgentStep, AgentWork } from "./steps.ts";

export interface AgentTrial {
  /** No other trial of any run has it. */
  id: string;
  model: AgentModel;
  result: TranslationResult;
  work: AgentWork[];
}

const NOTES =
  "Each attempt is a new conversation, and begins and ends with a system step that the model never saw. " +
  "Side conversations, and calls abandoned after a crash, are in subagent_trajectories. final_metrics includes them.";

export function toTrajectory({ id, model, result, work }: AgentTrial): Json {
  const { agent } = model;
  const header = {
    schema_version: "ATIF-v1.8",
    session_id: id,
    agent: { name: agent.name, version: agent.version, model_name: `${model.provider}/${model.id}` },
  };
  const steps: Json[] = [];
  const asides: Json[] = [];
  for (const attempt of work) {
    const extra = { round: attempt.round, attempt: attempt.attempt };
    const byAside = groupBy(attempt.steps, asideName);
    steps.push({ source: "system", message: `${attemptTitle(attempt)} begins.`, extra });
    for (const step of attempt.steps) {
      const aside = asideName(step);
      const own = byAside.get(aside) ?? [];
      if (aside === undefined) {
        steps.push(...atifSteps(step, extra));
      } else if (step === own[0]) {
        const trajectory_id = `${id}/${attempt.round}-${attempt.attempt}/${aside}`;
        const inner = numbered(own.flatMap((each) => atifSteps(each, extra)));
        asides.push({ ...header, trajectory_id, steps: inner, final_metrics: finalMetrics(own) });
        const observation = { results: [{ subagent_trajectory_ref: [{ trajectory_id }] }] };
        const message = step.abandoned ? "Calls that were abandoned after a crash." : "A side conversation.";
        steps.push({ source: "system", message, observation, extra });
      }
    }
    const ending = { ...extra, stopped_by: attempt.ending?.stoppedBy, exit_code: attempt.ending?.exitCode };
    steps.push({ source: "system", message: endingText(attempt.ending), extra: ending });
  }
  const { collection, program, sample, status, failure_kind } = result;
  return {
    ...header,
    trajectory_id: id,
    steps: numbered(steps),
    notes: NOTES,
    final_metrics: { ...finalMetrics(work.flatMap((attempt) => attempt.steps)), total_steps: steps.length },
    extra: { contestant: model.name, collection, program, sample, status, failure_kind },
    subagent_trajectories: asides.length > 0 ? asides : undefined,
  };
}

/** The name of the embedded trajectory that a step belongs in, if it is not of the main conversation. */
function asideName({ abandoned, conversation }: AgentStep): string | undefined {
  if (abandoned) return `abandoned-${conversation}`;
  return conversation > 1 ? `conversation-${conversation}` : undefined;
}

const numbered = (steps: Json[]): Json[] => steps.map((step, index) => ({ step_id: index + 1, ...step }));

function atifSteps(step: AgentStep, attempt: Json): Json[] {
  const { tools, usage } = step;
  const toolCalls = tools.map((tool) => ({
    tool_call_id: tool.id,
    function_name: tool.name,
    // ATIF takes only an object, and some tools take free text.
    arguments: argumentsOf(tool) ?? { input: tool.arguments },
  }));
  const results = tools.flatMap(({ id, output }) =>
    output === undefined ? [] : { source_call_id: id, content: output },
  );
  const reply = {
    source: "agent",
    model_name: usage.model,
    message: step.said,
    reasoning_content: step.reasoning,
    tool_calls: toolCalls.length > 0 ? toolCalls : undefined,
    observation: results.length > 0 ? { results } : undefined,
    metrics: {
      prompt_tokens: usage.inputTokens,
      completion_tokens: usage.outputTokens,
      cached_tokens: usage.cachedTokens,
      cost_usd: step.costUsd ?? undefined,
    },
    llm_call_count: 1,
    extra: { ...attempt, call: step.call, secs: step.secs, refusal: step.refusal },
  };
  return [...step.told.map(({ role, text }) => ({ source: role, message: text, extra: attempt })), reply];
}

function finalMetrics(steps: AgentStep[]): Json {
  const isPriced = steps.every(({ costUsd }) => costUsd !== null);
  return {
    total_prompt_tokens: sum(steps.map(({ usage }) => usage.inputTokens ?? 0)),
    total_completion_tokens: sum(steps.map(({ usage }) => usage.outputTokens ?? 0)),
    total_cached_tokens: sum(steps.map(({ usage }) => usage.cachedTokens ?? 0)),
    total_cost_usd: isPriced ? sum(steps.map(({ costUsd }) => costUsd ?? 0)) : undefined,
  };
}
