/** Which failed calls are the agent's to handle. One that is not must end in an `error`, and never lower its score. */
import type { Protocol } from "../../domain/agents/agent.ts";
import type { AgentAnswer } from "../../domain/agents/conversation.ts";
import { PROTOCOLS } from "../../domain/agents/protocols/index.ts";
import type { HostedModel } from "../../domain/calls/model.ts";
import { APICallError } from "../providers/api-call-error.ts";
import { type FailedCall, replyFromFailure } from "../providers/failed-call.ts";
import { shownMessage } from "../providers/redact.ts";

const FREE = { inputTokens: 0, outputTokens: 0 };

export function errorForAgent(
  failed: FailedCall,
  protocol: Protocol,
  model: HostedModel,
  secrets: string[],
): AgentAnswer | undefined {
  const { failure, partial } = failed;
  if (!(failure instanceof APICallError)) return undefined;
  const hasText = partial.content + partial.reasoning !== "";
  const finish = replyFromFailure(failed)?.finish;
  const isBadRequest = !hasText && failure.trouble === "rejected" && failure.mayBeAboutRequest;
  if (!finish && (!isBadRequest || blamesSettings(failure, model))) return undefined;

  const said = shownMessage(failure.reason, secrets);
  // Agents shorten their conversation on these words and this code, which other servers than the makers' do not use.
  const isTooLong = failure.isAboutWindow;
  const needsWords = isTooLong && protocol === "messages" && !/prompt is too long/i.test(said);
  const message = needsWords ? `prompt is too long: ${said}` : said;
  const code = isTooLong ? "context_length_exceeded" : "invalid_prompt";
  return {
    status: 400,
    body: PROTOCOLS[protocol].errorBody(400, message, code),
    usage: { ...(!hasText && FREE), finish, serverMessage: shownMessage(failure.message, secrets) },
  };
}

/** It names something that the user set, or that this server lacks: no conversation would fare better. */
function blamesSettings({ details }: APICallError, model: HostedModel): boolean {
  if (/beta (flag|header)|anthropic.beta|not support tools|tool.call.parser|--jinja/i.test(details)) return true;
  const words = new Set(details.toLowerCase().split(/\W+/));
  const names = [
    ...Object.keys(model.extraBody ?? {}),
    ...(model.reasoningEffort ? ["effort", "reasoning_effort", "adaptive"] : []),
    ...(model.temperature === undefined ? [] : ["temperature"]),
    ...(model.maxTokens ? ["max_tokens", "max_completion_tokens", "max_output_tokens"] : []),
  ];
  return names.some((name) => words.has(name.toLowerCase()));
}
