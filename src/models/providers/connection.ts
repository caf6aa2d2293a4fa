import type { Dispatcher, Pool } from "undici";
import type { Json } from "../../domain/agents/conversation.ts";
import { isObject, jsonOrText, objectIn } from "../../domain/agents/protocols/json.ts";
import { BrokenStream, codeOf, messageOf, ProviderError } from "../../domain/fault.ts";
import { APICallError } from "./api-call-error.ts";

const HUNG_UP = new Set(["UND_ERR_SOCKET", "ECONNRESET", "EPIPE"]);
const COLON = 0x3a;
const LINE_ENDS = [0x0a, 0x0d];
const TAIL_BYTES = 16_384;

/** By proxy, so that calls share connections. */
const dispatchers = new Map<string | undefined, Dispatcher>();

/** Node's own fetch gives up after 300 s of silence, which a reasoning model can outlast. */
async function patientFetch(proxy: string | undefined): Promise<typeof fetch> {
  const undici = await import("undici");
  const factory = (origin: string | URL, options: Pool.Options) =>
    new undici.Pool(origin, { ...options, headersTimeout: 0, bodyTimeout: 0 });
  // Plain http is forwarded, as most proxies tunnel only to port 443.
  const dispatcher =
    dispatchers.get(proxy) ??
    (proxy ? new undici.ProxyAgent({ uri: proxy, proxyTunnel: false, factory }) : new undici.Agent({ factory }));
  dispatchers.set(proxy, dispatcher);
  // A redirect would take the prompt, and any header with a key in it, to a host that the user never named.
  return (url, init) => undici.fetch(url, { ...init, dispatcher, redirect: "manual" });
}

/**
 * One HTTP call, watched. The SDKs hide what went wrong (they end an aborted stream silently, and drop error bodies
 * of an unexpected shape), so they are given this `fetch`, which remembers.
 */
export class Connection {
  private readonly closer = new AbortController();
  private readonly watchdog: NodeJS.Timeout;
  private failure: APICallError | ProviderError | undefined;
  private answeredWith: string | undefined;
  /** The end of a successful answer's body, which may be an error all the same. */
  private tail = Buffer.alloc(0);
  private sentAt: number | undefined;
  /** It was closed for its silence. */
  stalled = false;
  /** What the server sent in one piece, though it was asked for a stream. */
  wholeAnswer: Json | undefined;
  readonly signal: AbortSignal = this.closer.signal;
  readonly partial = { content: "", reasoning: "" };

  constructor(
    stallMs: number,
    private readonly proxy: string | undefined,
    private readonly cancelled?: AbortSignal,
  ) {
    cancelled?.throwIfAborted();
    cancelled?.addEventListener("abort", this.close);
    this.watchdog = setTimeout(() => {
      this.stalled = true;
      this.failure ??= new ProviderError("busy", `sent nothing for ${stallMs / 1000} s`);
      this.close();
    }, stallMs);
  }

  readonly close = (): void => {
    clearTimeout(this.watchdog);
    this.cancelled?.removeEventListener("abort", this.close);
    this.closer.abort();
  };

  readonly fetch: typeof fetch = async (url, init) => {
    const send = await patientFetch(this.proxy);
    // Loading an SDK and signing in were not the server's silence.
    if (!this.signal.aborted) this.watchdog.refresh();
    this.sentAt = performance.now();
    const response = await send(url, init).catch((error: unknown) => {
      this.failure ??= connectionFailure(error);
      throw error;
    });
    const { status, headers } = response;
    this.answeredWith = headers.get("content-type") ?? "";
    if (!response.ok) {
      const moved = status < 400 ? headers.get("location")?.split("?")[0] : undefined;
      if (moved) this.failure ??= new ProviderError("denied", `redirects to ${moved}. Check the base URL`);
      this.failure ??= new APICallError(jsonOrText(await response.text().catch(() => "")), response);
      return new Response(null, { status, headers });
    }
    const body = response.body?.pipeThrough(this.eventWatcher());
    const isInLines = this.answeredWith.includes("text/event-stream");
    return new Response(isInLines ? body?.pipeThrough(joinLongLines()) : body, { status, headers });
  };

  /** For a streamed call. The SDKs would pass over an answer that comes in one piece, and it is paid for. */
  readonly fetchEvents: typeof fetch = async (url, init) => {
    const response = await this.fetch(url, init);
    if (!response.ok || !this.answeredWith?.includes("application/json")) return response;
    const text = await response.text();
    const body = jsonOrText(text);
    if (isObject(body)) this.wholeAnswer = body;
    return new Response(this.wholeAnswer ? "" : text, { headers: response.headers });
  };

  /** Since the request went out, if it did. */
  get secs(): number | undefined {
    return this.sentAt && (performance.now() - this.sentAt) / 1000;
  }

  /** The server itself closed the stream, as Chat Completions does. */
  get sawDone(): boolean {
    return /(^|\n)data: ?\[DONE\]\s*$/.test(this.tail.toString());
  }

  /** The SDKs keep nothing of an event that holds an error but that error. */
  get lastEvent(): Json {
    const events = [...this.tail.toString().matchAll(/^data: ?(\{.*)$/gm)];
    return objectIn(jsonOrText(events.at(-1)?.[1] ?? ""));
  }

  /** Why the call gave no reply, given what the SDK threw, if anything. */
  explain(thrown: unknown): APICallError | ProviderError {
    if (this.failure) return this.failure;
    if (thrown instanceof APICallError || thrown instanceof ProviderError) return thrown;
    if (thrown instanceof Error && "error" in thrown && thrown.error) return new APICallError(thrown.error);
    if (this.answeredWith === undefined) return new ProviderError("rejected", `was not called: ${messageOf(thrown)}`);
    const sentError = errorInBody(this.tail.toString());
    if (sentError) return sentError;
    if (/html|application\/json/.test(this.answeredWith)) {
      return new ProviderError("unreachable", `sent ${this.answeredWith}, not a stream of events. Check the base URL`);
    }
    return new BrokenStream("cut the stream before the reply was finished");
  }

  /** The same, for a call whose answer is no stream of events. */
  explainUnstreamed(thrown: unknown): APICallError | ProviderError {
    if (this.failure) return this.failure;
    if (thrown instanceof ProviderError) return thrown;
    return new ProviderError("unreachable", `gave no answer that can be read: ${messageOf(thrown)}`);
  }

  /** A ping is an event, as it comes from the model's server. A `:` comment is not: any gateway can send those. */
  private eventWatcher(): TransformStream<Uint8Array, Uint8Array> {
    // Bedrock's frames are binary, and parts of them look like comments.
    const hasComments = !this.answeredWith?.includes("vnd.amazon.eventstream");
    let firstOfLine: number | undefined;
    return new TransformStream({
      transform: (chunk, stream) => {
        let alive = !hasComments;
        for (const byte of chunk) {
          firstOfLine = LINE_ENDS.includes(byte) ? undefined : (firstOfLine ?? byte);
          alive ||= firstOfLine !== undefined && firstOfLine !== COLON;
        }
        if (alive && !this.signal.aborted) this.watchdog.refresh();
        this.tail = Buffer.concat([this.tail, chunk]).subarray(-TAIL_BYTES);
        stream.enqueue(chunk);
      },
    });
  }
}

/**
 * Holds back chunks until one ends a line. The SDKs copy and search an unfinished event again at every chunk, and the
 * last event of Responses holds the whole reply.
 */
function joinLongLines(): TransformStream<Uint8Array, Uint8Array> {
  const held: Uint8Array[] = [];
  return new TransformStream({
    transform(chunk, stream) {
      held.push(chunk);
      if (LINE_ENDS.some((byte) => chunk.includes(byte))) stream.enqueue(Buffer.concat(held.splice(0)));
    },
    flush(stream) {
      if (held.length > 0) stream.enqueue(Buffer.concat(held));
    },
  });
}

function connectionFailure(error: unknown): ProviderError {
  let cause = error;
  while (cause instanceof Error && cause.cause) cause = cause.cause;
  const code = codeOf(cause) ?? "";
  return HUNG_UP.has(code)
    ? new ProviderError("busy", "hung up without answering")
    : new ProviderError("unreachable", `cannot be reached: ${messageOf(cause) || code}`);
}

/** An error under status 200 that the SDK passed over: in place of the stream, or as an event of the server's own. */
function errorInBody(body: string): APICallError | undefined {
  const event = /^(?:error:|event: ?error\r?\ndata:)(.+)/m.exec(body)?.[1];
  if (event) return new APICallError(jsonOrText(event.trim()));
  const whole = jsonOrText(body);
  const { error, message, detail } = Object(whole) as Record<string, unknown>;
  const isError = Boolean(error) || typeof (message ?? detail) === "string";
  return isError ? new APICallError(whole) : undefined;
}
