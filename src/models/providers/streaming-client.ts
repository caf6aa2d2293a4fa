import type { Protocol } from "../../domain/agents/agent.ts";
import type { AgentRequest, Json } from "../../domain/agents/conversation.ts";
import { isObject } from "../../domain/agents/protocols/json.ts";
import type { LlmClient, LlmRequest, LlmResponse } from "../../domain/calls/llm.ts";
import type { ModelFacts, Sampling } from "../../domain/calls/model.ts";
import { ProviderError } from "../../domain/fault.ts";
import { knowsCacheMarks } from "../prompt-cache.ts";
import type { Completion, ProtocolAdapter } from "../protocols/adapter.ts";
import {
  findReplyLimit,
  limitWarning,
  lowerLimit,
  refusedLimit,
  refusesLimitItself,
  ReplyLimit,
  withEarlierUsage,
} from "../reply-limit.ts";
import { APICallError } from "./api-call-error.ts";
import { Channel, type ChannelOptions, type RequestContext } from "./channel.ts";
import { type FailedCall, hasText, replyFromFailure } from "./failed-call.ts";
import { modelFamily, type ModelTraits, takesTemperature } from "./model-families.ts";
import { redactJson, shownMessage } from "./redact.ts";

export interface ProviderOptions extends ChannelOptions {
  /** Merged into each request. */
  extraBody?: Json;
  /** In place of what is known from the model's name. */
  facts?: ModelFacts;
  /** Whether the server is sent a request's `cache`. By default only OpenAI's and Anthropic's own are. */
  promptCache?: boolean;
}

/** How a call ended. `sent` is the fields of its last request, less the prompts. */
type CallOutcome = (Completion | FailedCall) & { sent: Json };

/** Far more than halving and the small steps take together. */
const MOST_REFUSALS = 40;

/** What every provider shares: settling the temperature and the limit with the server, and what a failed call amounts to. */
export abstract class StreamingClient implements LlmClient {
  readonly model: string;
  readonly channel: Channel;
  // A # field, so that logging or serialising a client cannot show a secret.
  readonly #options: ProviderOptions;
  private readonly marksCache: boolean;
  private temperatureRefused = false;
  readonly limit: ReplyLimit;

  /** `usualLimit` is sent when neither the request nor the user's facts give one. */
  constructor(options: ProviderOptions, defaultUrl: string, usualLimit?: number) {
    const { model } = options;
    const baseUrl = options.baseUrl || defaultUrl;
    this.model = model;
    this.#options = options;
    this.channel = new Channel({ ...options, baseUrl });
    this.marksCache = options.promptCache ?? knowsCacheMarks(baseUrl, defaultUrl);
    const outputLimit = options.facts?.outputLimit;
    this.limit = new ReplyLimit(outputLimit ?? usualLimit, outputLimit ?? modelFamily(model).outputLimit);
  }

  /** With no `protocol`, the one that plain calls use. */
  abstract adapter(protocol?: Protocol): ProtocolAdapter;

  /** Whether the limit will now be sent under another name, which the server may know. */
  protected renamesLimit?(error: APICallError, sent: Json): boolean;

  protected get traits(): ModelTraits {
    const { facts, extraBody } = this.#options;
    return { ...facts, id: this.model, extraBody };
  }

  /** The limit among the user's extra fields, which is never changed. */
  get fixedLimit(): number | undefined {
    return findReplyLimit(this.#options.extraBody ?? {});
  }

  async complete(request: LlmRequest): Promise<LlmResponse> {
    const outcome = await this.askInFull(this.plainRequest(request), request);
    if (!("failure" in outcome)) return this.reportableReply(outcome.response, outcome.sent, request.maxTokens);
    const response = replyFromFailure(outcome);
    if (!response) throw this.channel.reportable(outcome.failure);
    return this.reportableReply(response, outcome.sent, request.maxTokens);
  }

  /** For a batch: what a direct call would first send. */
  writePlainBody(request: LlmRequest): { body: Json; sent: Json } {
    return this.writeBody(this.plainRequest(request), request, this.limit.first(request.maxTokens));
  }

  /** A reply as it may be stored and shown. `wanted` is the user's limit. */
  reportableReply(response: LlmResponse, sent: Json, wanted: number | undefined): LlmResponse {
    const warning = limitWarning(response, this.fixedLimit ?? wanted, findReplyLimit(sent));
    const secrets = this.channel.secrets();
    const serverMessage = response.serverMessage && shownMessage(response.serverMessage, secrets);
    return { ...redactJson({ ...response, serverMessage, warning }, secrets), sent };
  }

  /** An agent's call. The prompts in `settings` only serve to estimate what a lost call cost. */
  async send(request: AgentRequest, settings: LlmRequest): Promise<CallOutcome> {
    const outcome = await this.askInFull(request, settings);
    if ("failure" in outcome || !outcome.wasPromptCut) return outcome;
    // The model may not have seen its task. An agent that is told so can shorten its conversation.
    settings.onLost?.(outcome.response);
    const failure = new APICallError(`prompt is too long: the server ${outcome.response.serverMessage}`);
    return { failure, partial: { content: "", reasoning: "" }, sent: outcome.sent };
  }

  private async askInFull(request: AgentRequest, settings: LlmRequest): Promise<CallOutcome> {
    let outcome = await this.negotiate(request, settings, this.limit.first(settings.maxTokens));
    // A reply that was cut by the server's default, or by a limit that we lowered, is not the model's fault.
    while (!("failure" in outcome) && this.fixedLimit === undefined) {
      const cut = outcome.response;
      const higher = this.limit.afterCut({ ...cut, sent: outcome.sent }, settings.maxTokens);
      if (!higher) break;
      const again = await this.negotiate(request, settings, higher.limit, higher.cutAt).catch((error: unknown) => {
        settings.onLost?.(cut);
        throw error;
      });
      if (isRefused(again)) break;
      if (findReplyLimit(outcome.sent) === undefined) this.limit.keepSendingOne();
      if ("failure" in again) {
        settings.onLost?.(cut);
        return again;
      }
      outcome = { ...again, response: withEarlierUsage(cut, again.response) };
    }
    return outcome;
  }

  /** Asks, and asks again while the server refuses a setting that can be put right. No limit goes as low as `cutAt`. */
  private async negotiate(
    request: AgentRequest,
    settings: LlmRequest,
    limit: number | undefined,
    cutAt = 0,
  ): Promise<CallOutcome> {
    const adapter = this.adapter(request.protocol);
    let tooHigh: number | undefined;
    let wasRenamed = false;
    for (let refusals = 0; ; refusals++) {
      const { body, sent } = this.writeBody(request, settings, limit);
      const stream = (context: RequestContext) => adapter.stream(context, body, request);
      const outcome = { ...(await this.channel.call(settings, findReplyLimit(sent), stream)), sent };
      if (!("failure" in outcome)) {
        if (limit) this.limit.learn(limit, tooHigh);
        return outcome;
      }
      const { failure: error, partial } = outcome;
      const isRefusal = error instanceof APICallError && !hasText(partial);
      if (!isRefusal || refusals === MOST_REFUSALS) return outcome;

      const isTemperatureOurs = sent.temperature !== undefined && this.#options.extraBody?.temperature === undefined;
      if (error.isAboutTemperature && isTemperatureOurs) {
        this.temperatureRefused = true;
      } else if (!wasRenamed && this.fixedLimit === undefined && this.renamesLimit?.(error, sent)) {
        wasRenamed = true;
      } else {
        if (refusesLimitItself(error)) tooHigh = limit;
        if (cutAt) this.limit.learn(cutAt, tooHigh);
        const next = this.limitAfterRefusal(error, limit, settings.maxTokens, cutAt);
        if (!next) return outcome;
        limit = next.limit;
      }
    }
  }

  /** Gives nothing if no other limit is worth trying. `wanted` is the user's. */
  private limitAfterRefusal(error: APICallError, limit: number | undefined, wanted: number | undefined, cutAt: number) {
    const { fixedLimit } = this;
    const refused = refusedLimit(error, fixedLimit ?? limit, fixedLimit ?? wanted);
    const lower = refused && lowerLimit(refused, cutAt);
    if (lower && fixedLimit !== undefined) {
      const message = `${error.message} (The limit in extra_body is sent as it is. Use max_tokens in its place.)`;
      throw this.channel.reportable(new ProviderError("rejected", message));
    }
    if (lower) return { limit: lower };
    // A limit that was only our guess must not be why a call fails.
    const isGuess = limit !== undefined && cutAt === 0 && (fixedLimit ?? wanted) === undefined;
    return isGuess && error.mayBeAboutLimit ? { limit: undefined } : undefined;
  }

  private plainRequest(request: LlmRequest): AgentRequest {
    return this.adapter().plainRequest({ ...request, cache: this.marksCache ? request.cache : undefined });
  }

  /** `sent` is what is recorded of the body: the fields that are the same for every task. */
  private writeBody(request: AgentRequest, { temperature, reasoningEffort }: Sampling, limit: number | undefined) {
    const takesOne = takesTemperature({ ...this.traits, reasoningEffort }) && !this.temperatureRefused;
    const written = this.adapter(request.protocol).writeBody(request, {
      temperature: takesOne ? temperature : undefined,
      maxTokens: this.fixedLimit === undefined ? limit : undefined,
      reasoningEffort,
    });
    const { system, instructions, messages, input, tools, prompt_cache_key, ...fields } = written;
    const sent = JSON.parse(JSON.stringify(deepMerge(fields, this.#options.extraBody ?? {}))) as Json;
    const body: Json = { prompt_cache_key, ...sent, system, instructions, messages, input, tools: tools ?? sent.tools };
    return { body, sent };
  }
}

/** Whether the server will not answer this request, however often it is asked. */
function isRefused(outcome: CallOutcome): boolean {
  if (!("failure" in outcome)) return outcome.response.finish === "context_length";
  return outcome.failure.trouble === "rejected" || replyFromFailure(outcome) !== undefined;
}

/** Tables are merged key by key, so that an extra `reasoning.summary` keeps our `reasoning.effort`. */
function deepMerge(ours: Json, extra: Json): Json {
  const entries = Object.entries(extra).map(([key, value]): [string, unknown] => {
    const own = ours[key];
    return [key, isObject(own) && isObject(value) ? deepMerge(own, value) : value];
  });
  return { ...ours, ...Object.fromEntries(entries) };
}
