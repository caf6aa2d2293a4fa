/** A model's batch API, reached with the address, key, proxy and redaction of its direct calls. */
import { scrypt } from "node:crypto";
import { promisify } from "node:util";
import type { Json } from "../../domain/agents/conversation.ts";
import type { BatchIntent, Change } from "../../domain/calls/batch.ts";
import { type LlmClient, type LlmRequest, type LlmResponse, estimateTokens } from "../../domain/calls/llm.ts";
import type { Model, PlainModel } from "../../domain/calls/model.ts";
import { messageOf, ProviderError, UsageError } from "../../domain/fault.ts";
import type { Prompt } from "../../domain/records.ts";
import { LONGEST_REPLY } from "../call-estimate.ts";
import { getCost } from "../price.ts";
import { AnthropicClient, openAnthropic } from "../providers/anthropic.ts";
import { APICallError } from "../providers/api-call-error.ts";
import { type FailedCall, replyFromFailure } from "../providers/failed-call.ts";
import { modelFamily } from "../providers/model-families.ts";
import { OpenAIClient } from "../providers/openai.ts";
import { findReplyLimit, lowerLimit, refusedLimit, withEarlierUsage } from "../reply-limit.ts";
import { anthropicBatches } from "./anthropic-batches.ts";
import {
  type BatchApi,
  type BatchRequest,
  type BatchSearch,
  type EndedBatch,
  type PreparedBatch,
  type RequestResult,
  unlessAbsent,
} from "./batch-api.ts";
import { openaiBatches } from "./openai-batches.ts";

/** Without `wasRefused`, the provider may have created the batch though the call failed. */
export type CreatedBatch = { id: string } | { error: unknown; wasRefused: boolean };

/** `change` is what may make the provider take the request. The model is not to blame for such an error. */
type ReadResult = { response: LlmResponse } | { error: ProviderError; change?: Change };

const WITH_BATCHES = ["openai", "anthropic"];

export function requireBatchApi(model: Model): asserts model is PlainModel {
  const { name, provider } = model;
  if (WITH_BATCHES.includes(provider)) return;
  throw new UsageError(
    `${name} cannot be called in batches: only openai and anthropic models can. Leave out --batch, and set batch = true for those models in bench.toml.`,
  );
}

export function createBatchClient(model: Model, client: LlmClient, stopping: AbortSignal): BatchClient {
  requireBatchApi(model);
  if (client instanceof AnthropicClient || client instanceof OpenAIClient) return new BatchClient(client, stopping);
  throw new UsageError(`The client of ${model.name} has no batch API.`);
}

export class BatchClient {
  constructor(
    private readonly direct: AnthropicClient | OpenAIClient,
    private readonly stopping: AbortSignal,
  ) {}

  /** What a direct call would send, but for streaming. `sent` is the body less the prompts. */
  write(request: LlmRequest, { withoutTemperature, lowerLimit }: Change): { body: Json; sent: Json } {
    const { body, sent } = this.direct.writePlainBody({
      ...request,
      temperature: withoutTemperature ? undefined : request.temperature,
      maxTokens: lowerLimit ?? request.maxTokens,
      // A cache would be gone before the next wave, and writing to it is billed.
      cache: { prefixLength: 0 },
    });
    const unstreamed = ({ stream, stream_options, ...fields }: Json) => fields;
    return { body: unstreamed(body), sent: unstreamed(sent) };
  }

  /** As a direct call negotiates, but one batch at a time. `wanted` is the user's limit, and `earlier` the changes so far. */
  read(result: Exclude<RequestResult, string>, sent: Json, wanted: number | undefined, earlier: Change): ReadResult {
    const answer = result instanceof APICallError ? result : this.tryReading(result.body);
    if (answer instanceof Error) return this.readError(answer, sent, wanted, earlier.cutReply);
    const response = this.direct.reportableReply(answer, sent, wanted);
    if (earlier.cutReply) return { response: withEarlierUsage(earlier.cutReply, response) };

    const sentLimit = this.direct.fixedLimit === undefined ? findReplyLimit(sent) : undefined;
    const higher = sentLimit && this.direct.limit.afterCut(response, wanted);
    const limit = higher && lowerLimit(Math.min(higher.limit, 2 * higher.cutAt), higher.cutAt);
    if (!limit) return { response };
    const error = new ProviderError("rejected", `A reply was cut at ${sentLimit} tokens, so a higher limit is tried.`);
    return { error, change: { lowerLimit: limit, cutReply: response } };
  }

  /** One reply that cannot be read must not keep the others from being stored. */
  private tryReading(body: Json): LlmResponse | APICallError | ProviderError {
    try {
      return this.direct.adapter().readBody(body);
    } catch (error) {
      if (error instanceof APICallError || error instanceof ProviderError) return error;
      return new ProviderError("rejected", `sent a reply that cannot be read: ${messageOf(error)}`);
    }
  }

  private readError(failure: FailedCall["failure"], sent: Json, wanted: number | undefined, cutReply?: LlmResponse) {
    const { channel } = this.direct;
    const change = failure instanceof APICallError && changeAfterRefusal(failure, sent, wanted, cutReply);
    if (change) return { error: channel.reportable(new ProviderError("rejected", failure.message)), change };
    const response = replyFromFailure({ failure, partial: { content: "", reasoning: "" } });
    if (cutReply && (response || failure.trouble === "rejected")) return { response: cutReply };
    if (response) return { response: this.direct.reportableReply(response, sent, wanted) };
    return { error: channel.reportable(failure) };
  }

  /** The provider's words, fit to be shown and stored. */
  shown(words: string): string {
    return this.direct.channel.reportable(new ProviderError("denied", words)).message;
  }

  prepare(token: string, requests: BatchRequest[]): Promise<PreparedBatch> {
    return this.withApi(async (api, account) => ({
      sender: await hashSender(account, token),
      ...(await api.prepare(token, requests)),
    }));
  }

  /** Whether these are the credentials that sent the batch, or others that can see what those saw. */
  isOfThisAccount({ token, sender, after }: BatchIntent): Promise<boolean> {
    return this.withApi(async (api, account) => {
      if (sender === (await hashSender(account, token))) return true;
      // A batch from before senders were recorded, with nothing before it, leaves no way to tell.
      if (!after) return sender === undefined;
      return (await unlessAbsent(api.lookUp(after.id))) !== undefined;
    });
  }

  async remove(ids: string[]): Promise<void> {
    for (const id of ids) await this.withApi((api) => unlessAbsent(api.remove(id)));
  }

  async create(prepared: PreparedBatch, limitMs: number): Promise<CreatedBatch> {
    const timeout = AbortSignal.timeout(limitMs);
    let wasRefused = false;
    const noteRefusal = (error: unknown): never => {
      const { status } = Object(error) as { status?: number };
      // A gateway answers 408 or 499 when it gives up on a request that it has passed on.
      wasRefused = status !== undefined && status >= 400 && status < 499 && status !== 408;
      throw error;
    };
    try {
      const signal = AbortSignal.any([this.stopping, timeout]);
      const { id } = await this.withApi((api) => api.create(prepared.params).catch(noteRefusal), signal);
      return { id };
    } catch (error) {
      return { error, wasRefused };
    }
  }

  search(intent: BatchIntent, others: string[]): Promise<BatchSearch> {
    return this.withApi((api) => api.search(intent, others));
  }

  async fetchIfEnded(id: string): Promise<EndedBatch | undefined> {
    const ended = await this.withApi((api) => api.fetchIfEnded(id));
    // A download that was cut between two lines looks whole, and what it lacks would be bought again.
    if (ended && ended.missing > 0) {
      throw new ProviderError("busy", `The results of the batch ${id} lack ${ended.missing} of its replies.`);
    }
    return ended;
  }

  cancel(id: string): Promise<void> {
    return this.withApi((api) => api.cancel(id));
  }

  private withApi<T>(work: (api: BatchApi, account: string) => Promise<T>, signal = this.stopping): Promise<T> {
    const { direct } = this;
    return direct.channel.request(async (context) => {
      const api =
        direct instanceof OpenAIClient
          ? openaiBatches(await direct.open(context), direct.api, context.signal)
          : anthropicBatches(await openAnthropic(context), context.signal);
      return work(api, JSON.stringify([context.baseURL, context.headers, api.account]));
    }, signal);
  }
}

/** It is stored with the run, which may be shared. So it is salted, slow, and too short to single out a key. */
async function hashSender(account: string, salt: string): Promise<string> {
  return (await promisify<string, string, number, Buffer>(scrypt)(account, salt, 3)).toString("hex");
}

function changeAfterRefusal(error: APICallError, sent: Json, wanted?: number, cutReply?: LlmResponse) {
  if (error.isAboutTemperature && sent.temperature !== undefined) return { withoutTemperature: true };
  const refused = refusedLimit(error, findReplyLimit(sent), wanted);
  const limit = refused && lowerLimit(refused, findReplyLimit(cutReply?.sent ?? {}));
  return limit ? { lowerLimit: limit } : undefined;
}

/** What a request costs if its reply runs to its limit. A batch cannot be stopped at a sum, so this is reserved. */
export async function worstCost(model: Model, { system, user }: Prompt, sent: Json): Promise<number> {
  const outputTokens = findReplyLimit(sent) ?? modelFamily(model.id).outputLimit ?? LONGEST_REPLY;
  return (await getCost(model, { content: "", inputTokens: estimateTokens(system + user), outputTokens })).costUsd ?? 0;
}
