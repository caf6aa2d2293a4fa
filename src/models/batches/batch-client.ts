/** A model's batch API, reached with the address, key, proxy and redaction of its direct calls. */
import type { BatchIntent, Change, SentRequest } from "../../domain/calls/batch.ts";
import { messageOf, ProviderError, UsageError } from "../../domain/fault.ts";
import type { LlmClient, LlmRequest, LlmResponse } from "../../domain/calls/llm.ts";
import type { Model, PlainModel } from "../../domain/calls/model.ts";
import { limitAmong, ReplyLimit } from "../limits/reply-limit.ts";
import { AnthropicClient, openAnthropic } from "../providers/anthropic.ts";
import { Complaint } from "../providers/complaint.ts";
import { readCompletion } from "../providers/openai-chat.ts";
import { readResponse } from "../providers/openai-responses.ts";
import { OpenAIClient } from "../providers/openai.ts";
import type { StreamingClient } from "../providers/streaming-client.ts";
import { roughTokens } from "../providers/tokens.ts";
import { anthropicBatches } from "./anthropic-batches.ts";
import type { BatchApi, BatchRequest, EndedBatch, PreparedBatch, RequestResult, Search } from "./batch-api.ts";
import { openaiBatches } from "./openai-batches.ts";

type Fields = Record<string, unknown>;

/** Without `wasRefused`, the provider may have created the batch though the call failed. */
export type Creation = { id: string } | { error: unknown; wasRefused: boolean };

type Reading = { response: LlmResponse } | { error: ProviderError; change?: Change };

const WITH_BATCHES = ["openai", "anthropic"];

export function requireBatchApi(model: Model): asserts model is PlainModel {
  const { name, provider } = model;
  if (WITH_BATCHES.includes(provider)) return;
  throw new UsageError(
    `${name} cannot be called in batches: only openai and anthropic models can. Leave out --batch, and set batch = true for those models in bench.toml.`,
  );
}

export function batchClientOf(model: Model, client: LlmClient, stopping: AbortSignal): BatchClient {
  requireBatchApi(model);
  if (client instanceof AnthropicClient) {
    return new BatchClient(client, anthropicBatches(openAnthropic), stopping);
  }
  if (!(client instanceof OpenAIClient)) throw new UsageError(`The client of ${model.name} has no batch API.`);
  const api =
    client.api === "chat"
      ? openaiBatches(client.open, { url: "/v1/chat/completions", read: readCompletion })
      : openaiBatches(client.open, { url: "/v1/responses", read: readResponse });
  return new BatchClient(client, api, stopping);
}

export class BatchClient {
  constructor(
    private readonly direct: StreamingClient,
    private readonly api: BatchApi,
    private readonly stopping: AbortSignal,
  ) {}

  /** What a direct call would send, but for streaming. `sent` is the body less the prompts. */
  write(request: LlmRequest, { withoutTemperature, lowerLimit }: Change): { body: Fields; sent: Fields } {
    const composed = this.direct.compose({
      ...request,
      temperature: withoutTemperature ? undefined : request.temperature,
      maxTokens: lowerLimit ?? request.maxTokens,
      // A cache would be gone before the next wave, and writing to it is billed.
      cache: { prefixLength: 0 },
    });
    const { stream, stream_options, ...sent } = composed.sent;
    return { body: { ...sent, ...composed.prompts }, sent };
  }

  /** `change` is what may make the provider take the request. The model is not to blame for such a refusal. */
  read(result: Exclude<RequestResult, string>, request: SentRequest, { maxTokens }: PlainModel): Reading {
    const change = result instanceof Complaint ? changeAfter(result, request, maxTokens) : undefined;
    const given = change ? new ProviderError("rejected", messageOf(result)) : result;
    const read = this.direct.interpret(given, request.sent, maxTokens);
    return read instanceof ProviderError ? { error: read, change } : { response: read };
  }

  /** The provider's words, fit to be shown and stored. */
  shown(words: string): string {
    return messageOf(this.direct.interpret(new ProviderError("denied", words), {}));
  }

  prepare(token: string, requests: BatchRequest[]): Promise<PreparedBatch> {
    return this.direct.channel.overLine((line) => this.api.prepare(line, token, requests), this.stopping);
  }

  async create(prepared: PreparedBatch, limitMs: number): Promise<Creation> {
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
      const id = await this.direct.channel.overLine((line) => prepared.create(line).catch(noteRefusal), signal);
      return { id };
    } catch (error) {
      return { error, wasRefused };
    }
  }

  search(intent: BatchIntent, others: string[]): Promise<Search> {
    return this.direct.channel.overLine((line) => this.api.search(line, intent, others), this.stopping);
  }

  async fetchIfEnded(id: string): Promise<EndedBatch | undefined> {
    const ended = await this.direct.channel.overLine((line) => this.api.fetchIfEnded(line, id), this.stopping);
    // A download that was cut between two lines looks whole, and what it lacks would be bought again.
    if (ended && ended.missing > 0) {
      throw new ProviderError("busy", `The results of the batch ${id} lack ${ended.missing} of its replies.`);
    }
    return ended;
  }

  async cancel(id: string): Promise<void> {
    await this.direct.channel.overLine((line) => this.api.cancel(line, id), this.stopping);
  }
}

/** As a direct call negotiates, one batch at a time. `wanted` is the user's limit. */
function changeAfter(refusal: Complaint, { prompt, sent }: SentRequest, wanted?: number): Change | undefined {
  if (refusal.isAboutTemperature && sent.temperature !== undefined) return { withoutTemperature: true };
  const asked = { limit: limitAmong(sent), promptTokens: roughTokens(prompt.system + prompt.user), earlier: [] };
  const lowerLimit = new ReplyLimit(undefined).afterRefusal(refusal, asked, wanted);
  return lowerLimit ? { lowerLimit } : undefined;
}
