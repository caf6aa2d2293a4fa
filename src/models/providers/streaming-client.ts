import { ProviderError } from "../../domain/fault.ts";
import type { LlmClient, LlmRequest, LlmResponse } from "../../domain/llm.ts";
import { knowsCacheMarks } from "./cache-marks.ts";
import { Complaint } from "./complaint.ts";
import { Connection } from "./connection.ts";
import { DEFAULT_STALL_MS, type Endpoint } from "./endpoint.ts";
import { secretsAmong } from "./headers.ts";
import { takesTemperature } from "./model-families.ts";
import { proxyFor } from "./proxy.ts";
import { redactMessage, redactResponse } from "./redact.ts";
import { type Credentials, signInFailure } from "./sign-in.ts";

type Fields = Record<string, unknown>;

export interface ClientOptions extends Partial<Endpoint> {
  /** The provider's id for the model. */
  model: string;
  /** The header that carries the key, if it is not a bearer token. */
  keyHeader?: string;
  /** Merged into each request. */
  extraBody?: Fields;
  /** Whether the server is sent a request's `cache`. By default only OpenAI's and Anthropic's own are. */
  promptCache?: boolean;
  /** Where to find `HTTPS_PROXY` and its like; by default the process's environment. */
  proxyEnv?: NodeJS.ProcessEnv;
  /** In place of a key: asked before each call for a cloud's short-lived credentials. */
  signIn?: () => Promise<Credentials>;
}

/** All that an SDK is given for one call. */
export interface Line extends Pick<Credentials, "aws"> {
  baseURL: string;
  /** The key among them. A null leaves out a header that the SDK would add. */
  headers: Record<string, string | null>;
  transport: { fetch: typeof fetch; maxRetries: number; timeout: number; logLevel: "off" };
  signal: AbortSignal;
}

/** One request in one protocol, ready to send. */
export interface Exchange {
  /** The request's fields, less the prompts and the user's extra ones. */
  fields: Fields;
  /** `sent` is `fields` with the extra ones. Gives nothing when the stream ends without a terminal status. */
  send(line: Line, sent: Fields): Promise<LlmResponse | undefined>;
}

const LONGEST_MESSAGE = 600;

/** What every provider shares: who is at fault when a call fails, the temperature, and keeping secrets out of sight. */
export abstract class StreamingClient implements LlmClient {
  protected readonly model: string;
  // # fields, so that logging or serialising a client cannot show a secret.
  readonly #options: ClientOptions & { baseUrl: string };
  readonly #proxy: string | undefined;
  readonly #secrets: Set<string>;
  private readonly marksCache: boolean;
  private temperatureRefused = false;

  constructor(options: ClientOptions, defaultUrl: string) {
    const { model, apiKey = "", headers = {}, secrets = [], proxyEnv = process.env } = options;
    this.model = model;
    this.#options = { ...options, baseUrl: options.baseUrl || defaultUrl };
    this.marksCache = options.promptCache ?? knowsCacheMarks(this.#options.baseUrl, defaultUrl);
    this.#proxy = proxyFor(this.#options.baseUrl, proxyEnv);
    this.#secrets = new Set([apiKey, ...secrets, ...secretsAmong(headers)]);
  }

  protected abstract prepare(request: LlmRequest): Exchange;

  async complete(request: LlmRequest): Promise<LlmResponse> {
    const { extraBody = {} } = this.#options;
    const takesOne = takesTemperature({ id: this.model, reasoningEffort: request.reasoningEffort, extraBody });
    const temperature = takesOne && !this.temperatureRefused ? request.temperature : undefined;
    const exchange = this.prepare({ ...request, temperature, cache: this.marksCache ? request.cache : undefined });
    const sent = JSON.parse(JSON.stringify(merged(exchange.fields, extraBody))) as Fields;
    const outcome = await this.call((line) => exchange.send(line, sent), request.signal);
    if (!(outcome instanceof Error)) return { ...redactResponse(outcome, [...this.#secrets]), sent };

    if (outcome instanceof Complaint && outcome.isAboutPromptLength) {
      return { content: "", finish: "context_length", inputTokens: 0, outputTokens: 0, sent };
    }
    if (outcome instanceof Complaint && outcome.isAboutTemperature && temperature !== undefined) {
      this.temperatureRefused = true;
      return this.complete(request);
    }
    throw this.reportable(outcome);
  }

  private async call(
    send: (line: Line) => Promise<LlmResponse | undefined>,
    signal?: AbortSignal,
  ): Promise<LlmResponse | Complaint | ProviderError> {
    signal?.throwIfAborted();
    const connection = new Connection(this.#options.stallMs ?? DEFAULT_STALL_MS, this.#proxy);
    signal?.addEventListener("abort", connection.close);
    let thrown: unknown;
    try {
      const response = await send(await this.lineOver(connection));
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

  private async lineOver({ fetch, signal, closed }: Connection): Promise<Line> {
    const { apiKey, keyHeader, baseUrl, headers, signIn } = this.#options;
    const cloud = await Promise.race([signIn?.().catch(signInFailure), closed]);
    signal.throwIfAborted();
    for (const secret of cloud?.secrets ?? []) this.#secrets.add(secret);
    const key = apiKey ? { [keyHeader ?? "authorization"]: keyHeader ? apiKey : `Bearer ${apiKey}` } : {};
    return {
      aws: cloud?.aws,
      baseURL: baseUrl,
      headers: { authorization: null, ...key, ...cloud?.headers, ...headers },
      // Retries are Temporal's, time limits the connection's, and logs could show a key.
      transport: { fetch, maxRetries: 0, timeout: 2 ** 31 - 1, logLevel: "off" },
      signal,
    };
  }

  /** A new error with no `cause`, which could hold the key. It is cut after redaction, so no half of a key is left. */
  private reportable({ trouble, message, retryAfterMs }: Complaint | ProviderError): ProviderError {
    const { baseUrl, signIn } = this.#options;
    const through = this.#proxy ? ` (through the proxy ${new URL(this.#proxy).host})` : "";
    const told = redactMessage(`${this.model}: ${baseUrl}${through} ${message}`, [...this.#secrets]);
    const wantsKey = /^answered 40[13]/.test(message) && !signIn && ![...this.#secrets].some(Boolean);
    const hint = wantsKey ? " (No key was sent. Name its variable as the model's api_key_env in bench.toml.)" : "";
    return new ProviderError(
      trouble,
      told.replace(/[\s\p{Cc}]+/gu, " ").slice(0, LONGEST_MESSAGE) + hint,
      retryAfterMs,
    );
  }
}

/** Tables are merged key by key, so that an extra `reasoning.summary` keeps our `reasoning.effort`. */
function merged(ours: Fields, extra: Fields): Fields {
  const isTable = (value: unknown): value is Fields =>
    typeof value === "object" && value !== null && !Array.isArray(value);
  const entries = Object.entries(extra).map(([key, value]): [string, unknown] => {
    const own = ours[key];
    return [key, isTable(own) && isTable(value) ? merged(own, value) : value];
  });
  return { ...ours, ...Object.fromEntries(entries) };
}
