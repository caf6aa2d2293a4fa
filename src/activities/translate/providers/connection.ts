import { codeOf, messageOf, ProviderError } from "../../../domain/fault.ts";
import { Complaint } from "./complaint.ts";

const HUNG_UP = new Set(["UND_ERR_SOCKET", "ECONNRESET", "EPIPE"]);
const COLON = 0x3a;
const LINE_ENDS = [0x0a, 0x0d];

let patientFetch: Promise<typeof fetch> | undefined;

/** Node's own fetch gives up after 300 s of silence, which a reasoning model can outlast. */
async function loadPatientFetch(): Promise<typeof fetch> {
  const undici = await import("undici");
  const dispatcher = new undici.Agent({ headersTimeout: 0, bodyTimeout: 0 });
  return (url, init) => undici.fetch(url, { ...init, dispatcher });
}

/**
 * One HTTP call, watched. The SDKs hide what went wrong (they end an aborted stream silently, and drop error bodies
 * of an unexpected shape), so they are given this `fetch`, which remembers.
 */
export class Connection {
  private readonly closer = new AbortController();
  private readonly watchdog: NodeJS.Timeout;
  private failure: Complaint | ProviderError | undefined;
  private answeredWith: string | undefined;
  readonly signal: AbortSignal = this.closer.signal;

  constructor(stallMs: number) {
    this.watchdog = setTimeout(() => {
      this.failure ??= new ProviderError("busy", `sent nothing for ${stallMs / 1000} s`);
      this.close();
    }, stallMs);
  }

  readonly close = (): void => {
    clearTimeout(this.watchdog);
    this.closer.abort();
  };

  readonly fetch: typeof fetch = async (url, init) => {
    const send = await (patientFetch ??= loadPatientFetch());
    const response = await send(url, init).catch((error: unknown) => {
      this.failure ??= connectionFailure(error);
      throw error;
    });
    const { status, headers } = response;
    this.answeredWith = headers.get("content-type") ?? "";
    if (!response.ok) {
      this.failure ??= new Complaint(jsonOrText(await response.text().catch(() => "")), response);
      return new Response(null, { status, headers });
    }
    return new Response(response.body?.pipeThrough(this.eventWatcher()), { status, headers });
  };

  /** Why the call gave no reply, given what the SDK threw, if anything. */
  explain(thrown: unknown): Complaint | ProviderError {
    if (this.failure) return this.failure;
    if (thrown instanceof Complaint) return thrown;
    if (thrown instanceof Error && "error" in thrown && thrown.error) return new Complaint(thrown.error);
    if (this.answeredWith === undefined) return new ProviderError("rejected", `was not called: ${messageOf(thrown)}`);
    if (/html|application\/json/.test(this.answeredWith)) {
      return new ProviderError("unreachable", `sent ${this.answeredWith}, not a stream of events. Check the base URL`);
    }
    return new ProviderError("busy", "cut the stream before the reply was finished");
  }

  /** A ping is an event, as it comes from the model's server. A `:` comment is not: any gateway can send those. */
  private eventWatcher(): TransformStream<Uint8Array, Uint8Array> {
    let firstOfLine: number | undefined;
    return new TransformStream({
      transform: (chunk, stream) => {
        let alive = false;
        for (const byte of chunk) {
          firstOfLine = LINE_ENDS.includes(byte) ? undefined : (firstOfLine ?? byte);
          alive ||= firstOfLine !== undefined && firstOfLine !== COLON;
        }
        if (alive && !this.signal.aborted) this.watchdog.refresh();
        stream.enqueue(chunk);
      },
    });
  }
}

function connectionFailure(error: unknown): ProviderError {
  const cause = error instanceof Error ? (error.cause ?? error) : error;
  const code = codeOf(cause) ?? "";
  return HUNG_UP.has(code)
    ? new ProviderError("busy", "hung up without answering")
    : new ProviderError("unreachable", `cannot be reached: ${messageOf(cause) || code}`);
}

function jsonOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
