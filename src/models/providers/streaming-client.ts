import { BrokenStream, ProviderError } from "../../domain/fault.ts";
import type { LlmClient, LlmRequest, LlmResponse } from "../../domain/calls/llm.ts";
import type { ModelFacts } from "../../domain/calls/model.ts";
import {
  bothBilled,
  type Failed,
  type Heard,
  isLost,
  lostUsage,
  promptTokensOf,
  replyDespite,
} from "../failed-call.ts";
import { limitAmong, limitWarning, ReplyLimit } from "../limits/reply-limit.ts";
import { knowsCacheMarks } from "./cache-marks.ts";
import { Complaint } from "./complaint.ts";
import { Connection } from "./connection.ts";
import { DEFAULT_STALL_MS, type Endpoint } from "./endpoint.ts";
import { secretsAmong } from "./headers.ts";
import { familyOf, takesTemperature } from "./model-families.ts";
import { proxyFor } from "./proxy.ts";
import { redactResponse, shownMessage } from "./redact.ts";
import { type Credentials, signInFailure } from "./sign-in.ts";

export type { Heard };

type Fields = Record<string, unknown>;

export interface ClientOptions extends Partial<Endpoint> {
  /** The provider's id for the model. */
  model: string;
  /** The header that carries the key, if it is not a bearer token. */
  keyHeader?: string;
  /** Merged into each request. */
  extraBody?: Fields;
  /** In place of what is known from the model's name. */
  facts?: ModelFacts;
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
  /** The reader of the stream adds to it, so that it is there if the stream fails. */
  heard: Heard;
}

/** One request in one protocol, ready to send. */
export interface Exchange {
  /** The request's fields, less the prompts and the user's extra ones. */
  fields: Fields;
  prompts: Fields;
  /** `sent` is `fields` with the extra ones. Gives nothing when the stream ends without a terminal status. */
  send(line: Line, sent: Fields): Promise<LlmResponse | undefined>;
}

/** Where one request stands, between refusals. */
interface Terms {
  limit: number | undefined;
  /** A reply has been cut at this length already, so no limit as low is worth asking with. */
  above: number;
  refusals: Complaint[];
  /** The limit's other name has been tried. */
  renamed: boolean;
}

/** Refusals are free, and halving the largest limit down to the least takes ten. */
const MOST_REFUSALS = 14;
/** Under the hour for which a call is waited on, so that one dead connection cannot stop a model. */
const LONGEST_STALL_MS = 40 * 60_000;

/** What every provider shares: who is at fault when a call fails, the temperature, and keeping secrets out of sight. */
export abstract class StreamingClient implements LlmClient {
  protected readonly model: string;
  // # fields, so that logging or serialising a client cannot show a secret.
  readonly #options: ClientOptions & { baseUrl: string };
  readonly #proxy: string | undefined;
  readonly #secrets: Set<string>;
  private readonly marksCache: boolean;
  private temperatureRefused = false;
  private readonly limit: ReplyLimit;
  private stallMs: number;

  /** `usualLimit` is sent when neither the request nor the user's facts give one. */
  constructor(options: ClientOptions, defaultUrl: string, usualLimit?: number) {
    const { model, apiKey = "", headers = {}, secrets = [], proxyEnv = process.env } = options;
    this.model = model;
    this.#options = { ...options, baseUrl: options.baseUrl || defaultUrl };
    this.marksCache = options.promptCache ?? knowsCacheMarks(this.#options.baseUrl, defaultUrl);
    this.#proxy = proxyFor(this.#options.baseUrl, proxyEnv);
    this.#secrets = new Set([apiKey, ...secrets, ...secretsAmong(headers)]);
    const outputLimit = options.facts?.outputLimit;
    this.limit = new ReplyLimit(outputLimit ?? usualLimit, outputLimit ?? familyOf(model).outputLimit);
    this.stallMs = options.stallMs ?? DEFAULT_STALL_MS;
  }

  protected abstract prepare(request: LlmRequest): Exchange;

  /** Whether the limit will now be sent under another name, which the server may know. */
  protected renamesLimit?(complaint: Complaint, sent: Fields): boolean;

  /** The model with the settings of this request. */
  protected tunedFor({ reasoningEffort }: LlmRequest) {
    const { facts, extraBody } = this.#options;
    return { ...facts, id: this.model, reasoningEffort, extraBody };
  }

  /** The limit among the user's extra fields, which is never changed. */
  private get fixedLimit(): number | undefined {
    return limitAmong(this.#options.extraBody ?? {});
  }

  async complete(request: LlmRequest): Promise<LlmResponse> {
    const wanted = this.fixedLimit ?? request.maxTokens;
    const first = await this.negotiate(request, this.limit.first(request.maxTokens));
    const higher = limitAmong(first.sent ?? {}) === undefined ? this.limit.afterCut(first) : undefined;
    const response = (higher && (await this.askAgain(request, higher, first))) || first;
    const warning = limitWarning(response, wanted, limitAmong(response.sent ?? {}));
    const billed = response === first ? first : bothBilled(first, response);
    return { ...redactResponse(billed, [...this.#secrets]), ...(warning && { warning }) };
  }

  /** For a batch: what a direct call would first send. `sent` is without the prompts. */
  compose(request: LlmRequest): { sent: Fields; prompts: Fields } {
    const { exchange, sent } = this.exchangeFor(request, this.limit.first(request.maxTokens));
    return { sent, prompts: exchange.prompts };
  }

  /** For a batch: what a direct call would return or throw, had it ended so. `wanted` is the user's limit. */
  interpret(
    result: LlmResponse | Complaint | ProviderError,
    sent: Fields,
    wanted?: number,
  ): LlmResponse | ProviderError {
    const heard = { content: "", reasoning: "" };
    const response =
      result instanceof Error
        ? (replyDespite({ failure: result, heard, sawDone: false, endedQuietly: false, secs: undefined }) ??
          this.reportable(result))
        : result;
    if (response instanceof Error) return response;
    const warning = limitWarning(response, this.fixedLimit ?? wanted, limitAmong(sent));
    return { ...redactResponse(response, [...this.#secrets]), sent, ...(warning && { warning }) };
  }

  /** For a batch: any other use of the provider's API, with a direct call's key, proxy and errors. */
  async overLine<T>(work: (line: Line) => Promise<T>, signal: AbortSignal): Promise<T> {
    signal.throwIfAborted();
    const connection = new Connection(this.stallMs, this.#proxy);
    signal.addEventListener("abort", connection.close);
    try {
      return await work(await this.lineOver(connection, { content: "", reasoning: "" }));
    } catch (error) {
      signal.throwIfAborted();
      throw this.reportable(connection.explainUnstreamed(error));
    } finally {
      signal.removeEventListener("abort", connection.close);
      connection.close();
    }
  }

  /** The server's own small limit cut the reply, which is not the model's fault. */
  private async askAgain(request: LlmRequest, limit: number, cut: LlmResponse): Promise<LlmResponse> {
    try {
      const again = await this.negotiate(request, limit, cut.outputTokens);
      if (again.finish === "context_length") return cut;
      this.limit.keepHigher();
      return again;
    } catch (error) {
      if (error instanceof ProviderError && error.trouble === "rejected") return cut;
      this.limit.keepHigher();
      request.onLost?.(cut);
      throw error;
    }
  }

  /** Asks, and asks again while the server refuses a setting that can be put right. */
  private async negotiate(request: LlmRequest, limit: number | undefined, above = 0): Promise<LlmResponse> {
    const terms: Terms = { limit, above, refusals: [], renamed: false };
    for (;;) {
      const { exchange, sent } = this.exchangeFor(request, terms.limit);
      const outcome = await this.call(request, exchange, sent);
      if (!("failure" in outcome)) return { ...outcome, sent };

      const { failure, heard } = outcome;
      const isRefusal = failure instanceof Complaint && heard.content + heard.reasoning === "";
      if (isRefusal && terms.refusals.length < MOST_REFUSALS && this.adjust(terms, failure, request, exchange)) {
        terms.refusals.push(failure);
        continue;
      }
      const response = replyDespite(outcome);
      if (response) return { ...response, sent };
      throw this.reportable(failure);
    }
  }

  /** Changes what the server refused, and says whether there was anything to change. */
  private adjust(terms: Terms, refusal: Complaint, request: LlmRequest, { fields }: Exchange): boolean {
    if (refusal.isAboutTemperature && fields.temperature !== undefined) {
      this.temperatureRefused = true;
      return true;
    }
    const { fixedLimit } = this;
    const wanted = fixedLimit ?? request.maxTokens;
    const asked = { limit: fixedLimit ?? terms.limit, promptTokens: promptTokensOf(request), earlier: terms.refusals };
    const lower = this.limit.afterRefusal(refusal, asked, wanted);
    if (lower && fixedLimit) throw this.reportable(limitInTheWay(refusal));
    if (lower && lower > terms.above) {
      terms.limit = lower;
      return true;
    }
    if (!terms.renamed && limitAmong(fields) && this.renamesLimit?.(refusal, fields)) {
      terms.renamed = true;
      return true;
    }
    // A limit that was only our guess must not be why a call fails.
    const isGuess = terms.limit !== undefined && terms.above === 0 && wanted === undefined;
    if (!isGuess || !refusal.mayBeAboutLimit) return false;
    terms.limit = undefined;
    return true;
  }

  /** One request, ready to send, and its fields with the user's extra ones. */
  private exchangeFor(request: LlmRequest, limit: number | undefined): { exchange: Exchange; sent: Fields } {
    const takesOne = takesTemperature(this.tunedFor(request)) && !this.temperatureRefused;
    const exchange = this.prepare({
      ...request,
      temperature: takesOne ? request.temperature : undefined,
      cache: this.marksCache ? request.cache : undefined,
      maxTokens: this.fixedLimit === undefined ? limit : undefined,
    });
    const sent = JSON.parse(JSON.stringify(merged(exchange.fields, this.#options.extraBody ?? {}))) as Fields;
    return { exchange, sent };
  }

  private async call(request: LlmRequest, exchange: Exchange, sent: Fields): Promise<LlmResponse | Failed> {
    const { signal } = request;
    signal?.throwIfAborted();
    const { stallMs } = this;
    const connection = new Connection(stallMs, this.#proxy);
    signal?.addEventListener("abort", connection.close);
    const heard = { content: "", reasoning: "" };
    let thrown: unknown;
    try {
      const response = await exchange.send(await this.lineOver(connection, heard), sent);
      if (response) return response;
    } catch (error) {
      thrown = error;
    } finally {
      signal?.removeEventListener("abort", connection.close);
      connection.close();
    }
    // The model may only have been thinking, and would be cut off at the same point again.
    if (connection.stalled) this.stallMs = Math.max(this.stallMs, Math.min(2 * stallMs, LONGEST_STALL_MS));
    const { stalled, sawDone, secs } = connection;
    const failed = { failure: connection.explain(thrown), heard, endedQuietly: !thrown && !stalled, sawDone, secs };
    const wasAborted = signal?.aborted ?? false;
    if (wasAborted ? secs !== undefined : isLost(failed)) {
      request.onLost?.(lostUsage(failed, request, limitAmong(sent)));
    }
    signal?.throwIfAborted();
    return failed;
  }

  private async lineOver({ fetch, signal, closed }: Connection, heard: Heard): Promise<Line> {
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
      heard,
    };
  }

  /** A new error with no `cause`, which could hold the key. */
  private reportable(failure: Complaint | ProviderError): ProviderError {
    const { trouble, message, retryAfterMs } = failure;
    const { baseUrl, signIn } = this.#options;
    const through = this.#proxy ? ` (through the proxy ${new URL(this.#proxy).host})` : "";
    const told = shownMessage(`${this.model}: ${baseUrl}${through} ${message}`, [...this.#secrets]);
    const wantsKey = /^answered 40[13]/.test(message) && !signIn && ![...this.#secrets].some(Boolean);
    const hint = wantsKey ? " (No key was sent. Name its variable as the model's api_key_env in bench.toml.)" : "";
    return failure instanceof BrokenStream
      ? new BrokenStream(told)
      : new ProviderError(trouble, told + hint, retryAfterMs);
  }
}

function limitInTheWay({ message }: Complaint): ProviderError {
  return new ProviderError(
    "rejected",
    `${message} (The limit in extra_body is sent as it is. Use max_tokens in its place.)`,
  );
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
