import { z } from "zod";
import { jsonOrText } from "../../domain/agents/protocols/json.ts";
import type { ProviderTrouble } from "../../domain/fault.ts";

const Label = z.union([z.string(), z.number()]).optional().catch(undefined);
const Fields = z.object({
  error: z.unknown().optional(),
  message: z.string().optional().catch(undefined),
  detail: z.string().optional().catch(undefined),
  type: Label,
  code: Label,
  param: Label,
  details: z.object({ error_code: Label }).optional().catch(undefined),
  innererror: z.object({ code: Label }).optional().catch(undefined),
  /** A gateway's own message may say no more than that the provider behind it failed. */
  metadata: z.object({ raw: z.unknown().optional() }).optional().catch(undefined),
});

const anyOf = (...patterns: RegExp[]) => new RegExp(patterns.map(({ source }) => source).join("|"), "i");

const EMPTY_ACCOUNT = anyOf(
  /insufficient[ _](quota|balance|credits|funds)|credit balance|arrearage/,
  /billing_(error|hard_limit|not_active)|spend(ing)?[ _](limit|cap)|budget(_| has been )exceeded/,
  /(specified|configured|monthly|workspace).{0,30}usage limit/,
);
const NO_ACCESS = anyOf(
  /authentication_error|permission_error|not_found_error|invalid_api_key|api key not valid/,
  /model_not_found|(invalid|unknown) model\b|not a valid model|model identifier is invalid|on-demand throughput/,
  /\bmodel\b.{0,100}(does not exist|not found|n[o']t supported on this route)/,
);
const TOO_LONG = anyOf(
  /(context|prompt|input|sequence)[ _](length|window|size|limit)?.{0,30}(exceed|overflow|too (long|large))/,
  /(exceed|longer than|greater than|larger than|too (long|large) for|not fit).{0,50}context/,
  /max(imum)? (allowed |model )?(context|prompt|input|sequence|model) (length|size|tokens)/,
  /input token count.{0,40}exceeds|range of input length|exceeded model token limit|too many input tokens/,
  /reduce the length of the (messages|prompt|input)/,
  /(prompt|inputs?|messages)\b.{0,30}(\+|\bplus|\band) .?max[ _]?\w*tokens.{0,40}(exceed|<=|too |more than)/,
);
const BLOCKED = anyOf(
  /\b(cyber|bio|content|safety|usage)_policy|policy_violation|ResponsibleAIPolicy|data_?inspection_?failed/,
  /content[ _](filter|management policy|policy|moderation|exists risk)|moderation_blocked|prohibited_content/,
  /(input|prompt|request|content) was flagged|safety (system|policy|reasons|filter)/,
);
/** OpenAI's and Anthropic's words when no limit on the reply would help. Halving one would cost a batch for each step. */
const PROMPT_ALONE = /prompt is too long|messages resulted in|input exceeds the context/i;
const NAMES_LIMIT = anyOf(
  /max(imum)?[ _]?((completion|output|new)[ _]?)?tokens|num_predict/,
  /(output|completion) tokens?|in the (completion|output)/,
);
const BAD_REQUEST = /invalid_(request|prompt)|request_too_large|_policy|data_residency|validationException/i;

/** What a server said instead of answering: an HTTP error, or an error event in mid-stream, which has no status. */
export class APICallError extends Error {
  private readonly status: number | undefined;
  /** The server's own words. */
  readonly reason: string;
  /** Those with the error's type, code and parameter: servers differ on which of them tells the cause. */
  readonly details: string;
  readonly retryAfterMs: number | undefined;

  constructor(body: unknown, response?: { status: number; headers: Headers }) {
    const { reason, labels, code } = parseErrorBody(body);
    super(`${response ? `answered ${response.status}` : "failed in mid-stream"}: ${reason || "no reason given"}`);
    // Gateways put the upstream's status in `code` once their own 200 has gone out.
    const upstream = /^[45]\d\d$/.test(String(code)) ? Number(code) : undefined;
    this.status = response?.status ?? upstream;
    this.reason = reason;
    this.details = [reason, ...labels].join(" ");
    this.retryAfterMs = response && getRetryDelayInMs(response.headers);
  }

  get trouble(): ProviderTrouble {
    const { status, details } = this;
    // The balance is only reserved, by calls that will soon end.
    if (status === 402 && (this.retryAfterMs !== undefined || /in.flight/i.test(details))) return "busy";
    if (EMPTY_ACCOUNT.test(details)) return "denied";
    if (this.isOverRateLimitAlone) return "rejected";
    if (status !== undefined && (status >= 500 || status === 429 || status === 408)) return "busy";
    if ((status !== undefined && status >= 401 && status <= 404) || NO_ACCESS.test(details)) return "denied";
    return status !== undefined || BAD_REQUEST.test(details) ? "rejected" : "busy";
  }

  /** This one request is more than the account may use in a minute, so no wait would help. */
  get isOverRateLimitAlone(): boolean {
    if (!this.isAboutRate) return false;
    const figure = (pattern: RegExp) => Number(pattern.exec(this.reason)?.[1]?.replaceAll(",", ""));
    const [limit, requested] = [figure(/\blimit:? (\d[\d,]*)/i), figure(/\brequested:? ~?(\d[\d,]*)/i)];
    return Number.isNaN(limit + requested) ? /request (is )?too large/i.test(this.reason) : requested > limit;
  }

  /** The prompt passes the model's window, alone or with the limit on the reply. */
  get isAboutWindow(): boolean {
    // llama.cpp's calls in flight share one window, and it says this when they fill it together.
    const isCrowded = this.status === 500 && /context size has been exceeded/i.test(this.reason);
    const isAboutTime = /deadline|timed? ?out/i.test(this.reason);
    return this.mayBeAboutContent && !isCrowded && !isAboutTime && TOO_LONG.test(this.details);
  }

  get blamesPromptAlone(): boolean {
    return PROMPT_ALONE.test(this.reason) && !this.namesLimit;
  }

  /** It speaks of the limit on the reply. */
  get namesLimit(): boolean {
    return NAMES_LIMIT.test(this.details);
  }

  /** A safety filter blocked the prompt or the reply. OpenRouter answers 403 to that, as it does to a bad key. */
  get isBlock(): boolean {
    return (this.mayBeAboutRequest || this.status === 403 || this.status === 451) && BLOCKED.test(this.details);
  }

  /** The model behind it may have worked on, and be billed. */
  get isGatewayTimeout(): boolean {
    return this.status === 504 || this.status === 524;
  }

  /** The server stopped a model that was repeating itself. */
  get isAboutLoop(): boolean {
    return /repeat limit|repetition (limit|detected)/i.test(this.details);
  }

  get isAboutTemperature(): boolean {
    // A value out of range is the user's mistake, and running without it would hide that.
    const outOfRange = /(above|below)_(max|min)|range|between|(less|greater) than/i.test(this.details);
    return this.mayBeAboutRequest && /\btemperature\b/i.test(this.details) && !outOfRange;
  }

  /** Whether the server says that it does not know this field of the request. */
  refusesField(name: string): boolean {
    const isUnknown = /unsupported|not supported|unknown|unrecogni[sz]ed|not permitted|extra_forbidden/i;
    return this.mayBeAboutRequest && this.details.includes(name) && isUnknown.test(this.details);
  }

  /** It speaks of tokens, in words that nothing else here knows. */
  get mayBeAboutLimit(): boolean {
    const isClassed = this.isAboutWindow || this.isBlock || this.trouble !== "rejected";
    return this.mayBeAboutRequest && !isClassed && /tokens|length/i.test(this.details);
  }

  get mayBeAboutRequest(): boolean {
    return !this.isAboutRate && (this.status === undefined || [400, 413, 422].includes(this.status));
  }

  /** Some servers and gateways give a request's own fault as theirs. */
  private get mayBeAboutContent(): boolean {
    return this.mayBeAboutRequest || (!this.isAboutRate && (this.status === 500 || this.status === 502));
  }

  private get isAboutRate(): boolean {
    return this.status === 429 || /rate[ _]limit|per (min|hour|day)|\b[IO]?TPM\b|throttl/i.test(this.details);
  }
}

function parseErrorBody(body: unknown): { reason: string; labels: unknown[]; code?: string | number } {
  const { message, detail, type, code, param, details, innererror, metadata } = innermostError(body);
  const reason = message ?? detail ?? (typeof body === "string" ? body : JSON.stringify(body));
  const labels = [type, code, param, details?.error_code, innererror?.code];
  if (!metadata?.raw) return { reason, labels, code };
  const behind = parseErrorBody(typeof metadata.raw === "string" ? jsonOrText(metadata.raw) : metadata.raw);
  return { reason: `${reason}: ${behind.reason}`, labels: [...labels, ...behind.labels], code };
}

/** Errors come bare, as `{ error: {…} }`, as `{ error: "…" }` or in a list. */
function innermostError(body: unknown): z.infer<typeof Fields> {
  const fields = Fields.safeParse(Array.isArray(body) ? body[0] : body).data ?? {};
  if (typeof fields.error === "string") return { ...fields, message: fields.message ?? fields.error };
  return fields.error ? innermostError(fields.error) : fields;
}

function getRetryDelayInMs(headers: Headers): number | undefined {
  const millis = Number(headers.get("retry-after-ms") || NaN);
  if (Number.isFinite(millis) && millis >= 0) return Math.ceil(millis);

  // It holds either seconds or a date.
  const after = headers.get("retry-after") ?? "";
  const isDate = /[a-z]/i.test(after);
  const delay = isDate ? Math.max(0, Date.parse(after) - Date.now()) : Number(after || NaN) * 1000;
  return Number.isFinite(delay) && delay >= 0 ? Math.ceil(delay) : undefined;
}
