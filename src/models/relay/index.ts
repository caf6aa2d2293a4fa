/** Passes an agent's request on to its model's provider, in the agent's own protocol, and gathers the whole answer. */
import { PRESETS, type Protocol } from "../../domain/agents/agent.ts";
import type { AgentAnswer, AgentRequest } from "../../domain/agents/conversation.ts";
import { PROTOCOLS } from "../../domain/agents/protocols/index.ts";
import { stringIn } from "../../domain/agents/protocols/json.ts";
import type { LlmRequest } from "../../domain/calls/llm.ts";
import type { AgentModel, HostedModel } from "../../domain/calls/model.ts";
import { ProviderError, UsageError } from "../../domain/fault.ts";
import type { Completion } from "../protocols/adapter.ts";
import { APICallError } from "../providers/api-call-error.ts";
import type { Access } from "../providers/endpoint.ts";
import { type FailedCall, hasText, replyFromFailure } from "../providers/failed-call.ts";
import { clientFor, servedProtocols } from "../providers/index.ts";
import { modelFamily, refusesToolsInChat } from "../providers/model-families.ts";
import { redactJson, shownMessage } from "../providers/redact.ts";
import { findReplyLimit, LIMIT_FIELDS } from "../reply-limit.ts";
import { withCaching } from "./cache-marks.ts";
import { effortOf, withEffort } from "./effort.ts";
import { type Outgoing, screenRequest } from "./screen.ts";
import { ServerQuirks } from "./server-quirks.ts";

export type RelayOptions = Pick<LlmRequest, "signal" | "onLost">;

export interface Relay {
  /** A refusal of the agent's own request is an answer. Any other failure is thrown, as for a plain call. */
  send(request: AgentRequest, options?: RelayOptions): Promise<AgentAnswer>;
}

const listed = (protocols: Protocol[]) => protocols.map((protocol) => PROTOCOLS[protocol].name).join(" or ");

/**
 * What an agent is told to speak. The bridge translates nothing, so this throws if the two have none in common. An
 * attempt keeps the protocol of its `stored` calls, which would be bought again in any other.
 */
export function chooseAgentProtocol(model: AgentModel, stored?: Protocol): Protocol {
  const served = servedProtocols(model);
  const { preset } = model.agent;
  // A user's own agent may speak any.
  const spoken = preset ? PRESETS[preset].protocols : served;
  const own = preset && PRESETS[preset].prefersChat && !refusesToolsInChat(model) ? "chat" : undefined;
  const protocol = ([stored, own, ...served] as const).find(
    (each) => each && served.includes(each) && spoken.includes(each),
  );
  if (protocol) return protocol;
  throw new UsageError(
    `${model.name} cannot run: ${preset} speaks only ${listed(spoken)}, and ${model.provider}/${model.id} is served only through ${listed(served)}. Choose another model or agent.`,
  );
}

/** Keep it for all of a model's calls: it learns which settings the server refuses. */
export function createRelay(model: HostedModel, access: Access): Relay {
  const client = clientFor(model, access);
  const served = servedProtocols(model, access.env);
  const quirks = new ServerQuirks(model.provider);
  return {
    async send(asked, options = {}) {
      if (!served.includes(asked.protocol)) {
        const message = `${model.name} speaks ${listed([asked.protocol])}, but ${model.provider}/${model.id} is served only in ${listed(served)}.`;
        throw new ProviderError("rejected", message);
      }
      const leftOut = new Set<string>();
      const wanted = prepare(asked, model, leftOut);
      const settings = settingsFor(model, asked, options);
      for (;;) {
        const request = quirks.fit(wanted, leftOut);
        const outcome = await client.send(toAgentRequest(request), settings);
        const refusal = "failure" in outcome && !hasText(outcome.partial) ? outcome.failure : undefined;
        // Each turn takes something out, so this ends.
        if (refusal instanceof APICallError && quirks.learn(refusal, request)) continue;

        const secrets = client.channel.secrets();
        const answer = "failure" in outcome ? failedAnswer(outcome, asked.protocol, secrets) : wholeAnswer(outcome);
        const effort = effortOf(request.items, outcome.sent);
        const notes = { efforts: shortList(effort ? [effort] : []), leftOut: shortList([...leftOut]) };
        return redactJson({ ...answer, usage: { ...answer.usage, ...notes } }, secrets);
      }
    },
  };

  function failedAnswer(failed: FailedCall, protocol: Protocol, secrets: string[]): AgentAnswer {
    const answer = errorForAgent(failed, protocol, model, secrets);
    if (!answer) throw client.channel.reportable(failed.failure);
    return answer;
  }
}

function wholeAnswer({ body, response: { content, reasoning, ...usage } }: Completion): AgentAnswer {
  return { status: 200, body, usage };
}

/** The agent chose these names, and they are stored with every call. */
const shortList = (names: string[]) =>
  names.length > 0 ? names.slice(0, 30).map((name) => name.slice(0, 60)) : undefined;

/** What would be sent to a server that took everything. */
function prepare(asked: AgentRequest, model: HostedModel, leftOut: Set<string>): Outgoing {
  const { items, fields, ...request } = withCaching(screenRequest(asked, leftOut), model);
  const included: unknown[] = Array.isArray(fields.include) ? fields.include : [];
  for (const name of included) if (name !== ENCRYPTED) leftOut.add(`include ${stringIn(name)}`);
  const include = asked.protocol === "responses" && needsEncrypted(model.id, included) ? [ENCRYPTED] : undefined;
  return { ...request, items: withEffort(items, model.reasoningEffort), fields: { ...fields, include } };
}

function toAgentRequest({ betas, ...request }: Outgoing): AgentRequest {
  return betas.length > 0 ? { ...request, headers: { "anthropic-beta": betas.join(",") } } : request;
}

const ENCRYPTED = "reasoning.encrypted_content";

/** As nothing is stored, reasoning can be sent back only in this form. OpenAI refuses it for a model that has none. */
function needsEncrypted(model: string, included: unknown[]): boolean {
  const { temperature, outputLimit } = modelFamily(model);
  if (temperature === "refused" || temperature === "unless reasoning") return true;
  return outputLimit === undefined && included.includes(ENCRYPTED);
}

/** The user's settings beat the agent's. */
function settingsFor(model: HostedModel, { items, fields }: AgentRequest, options: RelayOptions): LlmRequest {
  const ownLimit = findReplyLimit(fields);
  return {
    ...options,
    systemPrompt: JSON.stringify(fields),
    // It is long, and is read only to estimate a call that was lost.
    get userPrompt() {
      return JSON.stringify(items);
    },
    temperature: model.temperature ?? (typeof fields.temperature === "number" ? fields.temperature : undefined),
    maxTokens: model.maxTokens ?? (ownLimit !== undefined && ownLimit >= 1 ? Math.floor(ownLimit) : undefined),
    reasoningEffort: model.reasoningEffort,
  };
}

/** The failures that are the agent's to handle. Any other must end in an `error`, and never lower its score. */
function errorForAgent(failed: FailedCall, protocol: Protocol, model: HostedModel, secrets: string[]) {
  const { failure, partial } = failed;
  if (!(failure instanceof APICallError)) return undefined;
  const finish = replyFromFailure(failed)?.finish;
  const isBadRequest = !hasText(partial) && failure.trouble === "rejected" && failure.mayBeAboutRequest;
  if (!finish && (!isBadRequest || blamesSettings(failure, model))) return undefined;

  const said = shownMessage(failure.reason, secrets);
  // Agents shorten their conversation on these words and this code, which other servers than the makers' do not use.
  const isTooLong = failure.isAboutWindow;
  const needsWords = isTooLong && protocol === "messages" && !/prompt is too long/i.test(said);
  const message = needsWords ? `prompt is too long: ${said}` : said;
  const code = isTooLong ? "context_length_exceeded" : "invalid_prompt";
  const free = hasText(partial) ? {} : { inputTokens: 0, outputTokens: 0 };
  return {
    status: 400,
    body: PROTOCOLS[protocol].errorBody(400, message, code),
    usage: { ...free, finish, serverMessage: shownMessage(failure.message, secrets) },
  };
}

const LACKS_FEATURE =
  /beta (flag|header)|anthropic.beta|not support tools|tools with .* not supported|tool.call.parser|--jinja/i;

/** It names something that the user set, or that this server lacks: no conversation would fare better. */
function blamesSettings({ details }: APICallError, model: HostedModel): boolean {
  if (LACKS_FEATURE.test(details)) return true;
  const words = new Set(details.toLowerCase().split(/\W+/));
  const names = [
    ...Object.keys(model.extraBody ?? {}),
    ...(model.reasoningEffort ? ["effort", "reasoning_effort", "adaptive"] : []),
    ...(model.temperature === undefined ? [] : ["temperature"]),
    ...(model.maxTokens ? LIMIT_FIELDS : []),
  ];
  return names.some((name) => words.has(name.toLowerCase()));
}
