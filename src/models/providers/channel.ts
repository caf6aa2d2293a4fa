import type { LlmRequest } from "../../domain/calls/llm.ts";
import { BrokenStream, codeOf, messageOf, ProviderError } from "../../domain/fault.ts";
import { unlessAborted } from "../../host/promises.ts";
import type { APICallError } from "./api-call-error.ts";
import { Connection } from "./connection.ts";
import { estimateLostUsage, type FailedCall, mayBeBilled, type PartialReply } from "./failed-call.ts";
import { proxyFor } from "./proxy.ts";
import { secretsInHeaders, shownMessage } from "./redact.ts";

/** A cloud's credentials, found as its own tools find them. We fetch them, not the SDK, so that they can be redacted. */
export interface Credentials {
  headers?: Record<string, string>;
  aws?: { accessKeyId: string; secretAccessKey: string; sessionToken?: string };
  secrets: string[];
}

export interface ChannelOptions {
  /** The provider's id for the model. */
  model: string;
  baseUrl?: string;
  /** Absent for a server that needs none. */
  apiKey?: string;
  headers?: Record<string, string>;
  /** What else must be kept out of messages and replies, besides the key. */
  secrets?: string[];
  /** How long a call may go without an event. */
  stallMs?: number;
  /** The header that carries the key, if it is not a bearer token. */
  keyHeader?: string;
  /** Where to find `HTTPS_PROXY` and its like; by default the process's environment. */
  proxyEnv?: NodeJS.ProcessEnv;
  /** In place of a key: asked before each call for a cloud's short-lived credentials. */
  signIn?: () => Promise<Credentials>;
}

/** All that an SDK is given for one call. */
export interface RequestContext extends Pick<Credentials, "aws"> {
  baseURL: string;
  /** The key among them. A null leaves out a header that the SDK would add. */
  headers: Record<string, string | null>;
  transport: { fetch: typeof fetch; maxRetries: number; timeout: number; logLevel: "off" };
  signal: AbortSignal;
  /** The reader of the stream adds to it, so that it is there if the stream fails. */
  partial: PartialReply;
  /** What the server has sent, as far as the SDK does not tell. */
  received: Readonly<Pick<Connection, "sawDone" | "lastEvent" | "wholeAnswer">>;
}

/** Loads an SDK, and sets it up for one call. */
export type OpenSdk<Sdk> = (context: RequestContext) => Promise<Sdk>;

const DEFAULT_STALL_MS = 600_000;
/** Under the hour for which a call is waited on, so that one dead connection cannot stop a model. */
const LONGEST_STALL_MS = 40 * 60_000;

/** The way to one model's server, whatever is asked of it: the key, the sign-in, the proxy and the limit on silence. */
export class Channel {
  // # fields, so that logging or serialising a client cannot show a secret.
  readonly #options: ChannelOptions & { baseUrl: string };
  readonly #proxy: string | undefined;
  readonly #secrets: Set<string>;
  private stallMs: number;

  constructor(options: ChannelOptions & { baseUrl: string }) {
    const { apiKey = "", headers = {}, secrets = [], proxyEnv = process.env } = options;
    this.#options = options;
    this.#proxy = proxyFor(options.baseUrl, proxyEnv);
    this.#secrets = new Set([apiKey, ...secrets, ...secretsInHeaders(headers)]);
    this.stallMs = options.stallMs ?? DEFAULT_STALL_MS;
  }

  /** What must be kept out of messages and replies. */
  secrets(): string[] {
    return [...this.#secrets];
  }

  /** For a batch: any other use of the provider's API, with a direct call's key, proxy and errors. */
  async request<T>(work: (context: RequestContext) => Promise<T>, signal: AbortSignal): Promise<T> {
    const connection = new Connection(this.stallMs, this.#proxy, signal);
    try {
      return await work(await this.contextFor(connection, connection.fetch));
    } catch (error) {
      signal.throwIfAborted();
      throw this.reportable(connection.explainUnstreamed(error));
    } finally {
      connection.close();
    }
  }

  /** One streamed call. `send` gives nothing when the stream ends without a terminal status. */
  async call<T>(
    request: LlmRequest,
    limit: number | undefined,
    send: (context: RequestContext) => Promise<T | undefined>,
  ): Promise<T | FailedCall> {
    const { signal } = request;
    const { stallMs } = this;
    const connection = new Connection(stallMs, this.#proxy, signal);
    let thrown: unknown;
    try {
      const response = await send(await this.contextFor(connection, connection.fetchEvents));
      if (response) return response;
    } catch (error) {
      thrown = error;
    } finally {
      connection.close();
    }
    // The model may only have been thinking, and would be cut off at the same point again.
    if (connection.stalled) this.stallMs = Math.max(this.stallMs, Math.min(2 * stallMs, LONGEST_STALL_MS));
    const { partial, stalled, secs } = connection;
    const failed = { failure: connection.explain(thrown), partial, endedQuietly: !thrown && !stalled, secs };
    const isLost = signal?.aborted ? secs !== undefined : mayBeBilled(failed);
    if (isLost) request.onLost?.(estimateLostUsage(failed, request, limit));
    signal?.throwIfAborted();
    return failed;
  }

  private async contextFor(connection: Connection, fetch: Connection["fetch"]): Promise<RequestContext> {
    const { signal, partial } = connection;
    const { apiKey, keyHeader, baseUrl, headers, signIn } = this.#options;
    const cloud = signIn && (await unlessAborted(signIn().catch(signInFailure), signal));
    for (const secret of cloud?.secrets ?? []) this.#secrets.add(secret);
    const key: Record<string, string> = {};
    if (apiKey && keyHeader) key[keyHeader] = apiKey;
    else if (apiKey) key.authorization = `Bearer ${apiKey}`;
    return {
      aws: cloud?.aws,
      baseURL: baseUrl,
      headers: { authorization: null, ...key, ...cloud?.headers, ...headers },
      // Retries are Temporal's, time limits the connection's, and logs could show a key.
      transport: { fetch, maxRetries: 0, timeout: 2 ** 31 - 1, logLevel: "off" },
      signal,
      partial,
      received: connection,
    };
  }

  /** A new error with no `cause`, which could hold the key. */
  reportable(failure: APICallError | ProviderError): ProviderError {
    const { trouble, message, retryAfterMs } = failure;
    const { baseUrl, signIn } = this.#options;
    const through = this.#proxy ? ` (through the proxy ${new URL(this.#proxy).host})` : "";
    const told = shownMessage(`${this.#options.model}: ${baseUrl}${through} ${message}`, this.secrets());
    const wantsKey = /^answered 40[13]/.test(message) && !signIn && !this.secrets().some(Boolean);
    const hint = wantsKey ? " (No key was sent. Name its variable as the model's api_key_env in bench.toml.)" : "";
    return failure instanceof BrokenStream
      ? new BrokenStream(told)
      : new ProviderError(trouble, told + hint, retryAfterMs);
  }
}

/** A token service that is down may come back. Credentials that are missing or refused will not mend themselves. */
function signInFailure(error: unknown): never {
  const { status = 0, $metadata } = Object(error) as { status?: number; $metadata?: { httpStatusCode?: number } };
  const isDown =
    ($metadata?.httpStatusCode ?? status) >= 500 || /^E(CONN|TIMEDOUT|NOTFOUND|AI_|HOST|NET)/.test(codeOf(error) ?? "");
  throw new ProviderError(
    isDown ? "unreachable" : "denied",
    `was not called, as signing in failed: ${messageOf(error)}`,
  );
}
