import { ProviderError } from "../../../domain/fault.ts";
import type { LlmClient, LlmRequest, LlmResponse } from "../../../domain/llm.ts";
import { Complaint } from "./complaint.ts";
import { Connection } from "./connection.ts";
import { DEFAULT_STALL_MS, type Endpoint } from "./endpoint.ts";
import { redactMessage, redactResponse } from "./redact.ts";

export interface ClientOptions extends Partial<Endpoint> {
  /** The provider's id for the model. */
  model: string;
  apiKey: string;
}

/** One request in one protocol, ready to send. */
export interface Exchange {
  /** The request's fields, less the prompts. */
  sent: Record<string, unknown>;
  /** Gives nothing when the stream ends without a terminal status. */
  send(connection: Connection): Promise<LlmResponse | undefined>;
}

const LONGEST_MESSAGE = 600;

/** What every provider shares: who is at fault when a call fails, the temperature, and keeping the key out of sight. */
export abstract class StreamingClient implements LlmClient {
  protected readonly model: string;
  // A # field, so that logging or serialising a client cannot show the key.
  readonly #endpoint: Endpoint;
  private temperatureRefused = false;

  constructor({ model, apiKey, baseUrl, stallMs = DEFAULT_STALL_MS }: ClientOptions, defaultUrl: string) {
    this.model = model;
    this.#endpoint = { apiKey, baseUrl: baseUrl || defaultUrl, stallMs };
  }

  protected abstract takesTemperature(request: LlmRequest): boolean;
  protected abstract prepare(request: LlmRequest): Promise<Exchange>;

  async complete(request: LlmRequest): Promise<LlmResponse> {
    const temperature = this.takesTemperature(request) && !this.temperatureRefused ? request.temperature : undefined;
    const exchange = await this.prepare({ ...request, temperature });
    const sent = JSON.parse(JSON.stringify(exchange.sent)) as Record<string, unknown>;
    const outcome = await this.call(exchange, request.signal);
    if (!(outcome instanceof Error)) return { ...redactResponse(outcome, this.#endpoint.apiKey), sent };

    if (outcome instanceof Complaint && outcome.isAboutPromptLength) {
      return { content: "", finish: "context_length", inputTokens: 0, outputTokens: 0, sent };
    }
    if (outcome instanceof Complaint && outcome.isAboutTemperature && temperature !== undefined) {
      this.temperatureRefused = true;
      return this.complete(request);
    }
    throw this.reportable(outcome);
  }

  /** The options that both SDKs take. Retries are Temporal's, time limits the connection's, and logs could show a key. */
  protected sdkOptions({ fetch }: Connection) {
    const { apiKey, baseUrl } = this.#endpoint;
    return { apiKey, baseURL: baseUrl, fetch, maxRetries: 0, timeout: 2 ** 31 - 1, logLevel: "off" as const };
  }

  private async call(exchange: Exchange, signal?: AbortSignal): Promise<LlmResponse | Complaint | ProviderError> {
    signal?.throwIfAborted();
    const connection = new Connection(this.#endpoint.stallMs);
    signal?.addEventListener("abort", connection.close);
    let thrown: unknown;
    try {
      const response = await exchange.send(connection);
      if (response) return response;
    } catch (error) {
      thrown = error;
    } finally {
      signal?.removeEventListener("abort", connection.close);
      connection.close();
    }
    signal?.throwIfAborted();
    return connection.explain(thrown);
  }

  /** A new error with no `cause`, which could hold the key. It is cut after redaction, so no half of a key is left. */
  private reportable({ trouble, message, retryAfterMs }: Complaint | ProviderError): ProviderError {
    const { apiKey, baseUrl } = this.#endpoint;
    const told = redactMessage(`${this.model}: ${baseUrl} ${message}`, apiKey).replace(/[\s\p{Cc}]+/gu, " ");
    return new ProviderError(trouble, told.slice(0, LONGEST_MESSAGE), retryAfterMs);
  }
}
