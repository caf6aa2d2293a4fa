import { z } from "zod";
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
});

const EMPTY_ACCOUNT = /insufficient_quota|spend_limit_reached|billing_(error|hard_limit|not_active)|credit balance/i;
const NO_ACCESS =
  /authentication_error|permission_error|not_found_error|invalid_api_key|model_not_found|api key not valid|(invalid|unknown) model\b|not a valid model|model identifier is invalid|on-demand throughput|\bmodel\b.{0,100}(does not exist|not found)/i;
const TOO_LONG =
  /context_length_exceeded|maximum context length|prompt is too long|input is too long|exceeds? (the )?(available )?context (window|size|length)|input token count.{0,40}exceeds/i;
const BAD_REQUEST = /invalid_(request|prompt)|request_too_large|_policy|data_residency|validationException/i;
/** OpenRouter answers 403 to one flagged prompt, as it does to a key with no access. */
const FLAGGED = /input was flagged/i;

/** What a server said instead of answering: an HTTP error, or an error event in mid-stream, which has no status. */
export class Complaint extends Error {
  private readonly status: number | undefined;
  /** The message with the error's type, code and parameter: servers differ on which of them tells the cause. */
  private readonly evidence: string;
  readonly retryAfterMs: number | undefined;

  constructor(body: unknown, response?: { status: number; headers: Headers }) {
    const fields = innermost(body);
    const said = fields.message ?? fields.detail ?? (typeof body === "string" ? body : JSON.stringify(body));
    super(`${response ? `answered ${response.status}` : "failed in mid-stream"}: ${said || "no reason given"}`);
    // Gateways put the upstream's status in `code` once their own 200 has gone out.
    const upstream = /^[45]\d\d$/.test(String(fields.code)) ? Number(fields.code) : undefined;
    this.status = response?.status ?? upstream;
    this.evidence = [said, fields.type, fields.code, fields.param, fields.details?.error_code].join(" ");
    this.retryAfterMs = response && waitAskedBy(response.headers);
  }

  get trouble(): ProviderTrouble {
    const { status, evidence } = this;
    if (EMPTY_ACCOUNT.test(evidence)) return "denied";
    if (FLAGGED.test(evidence)) return "rejected";
    if (status !== undefined && (status >= 500 || status === 429 || status === 408)) return "busy";
    if ((status !== undefined && status >= 401 && status <= 404) || NO_ACCESS.test(evidence)) return "denied";
    return status !== undefined || BAD_REQUEST.test(evidence) ? "rejected" : "busy";
  }

  get isAboutPromptLength(): boolean {
    return this.mayBeAboutRequest && TOO_LONG.test(this.evidence);
  }

  get isAboutTemperature(): boolean {
    // A value out of range is the user's mistake, and running without it would hide that.
    const outOfRange = /(above|below)_(max|min)|range|between|(less|greater) than/i.test(this.evidence);
    return this.mayBeAboutRequest && /\btemperature\b/i.test(this.evidence) && !outOfRange;
  }

  private get mayBeAboutRequest(): boolean {
    return this.status === undefined || [400, 413, 422].includes(this.status);
  }
}

/** Errors come bare, as `{ error: {…} }`, as `{ error: "…" }` or in a list. */
function innermost(body: unknown): z.infer<typeof Fields> {
  const fields = Fields.safeParse(Array.isArray(body) ? body[0] : body).data ?? {};
  if (typeof fields.error === "string") return { ...fields, message: fields.message ?? fields.error };
  return fields.error ? innermost(fields.error) : fields;
}

function waitAskedBy(headers: Headers): number | undefined {
  const after = headers.get("retry-after") ?? "";
  const waits = [
    Number(headers.get("retry-after-ms") || NaN),
    Number(after || NaN) * 1000,
    /[a-z]/i.test(after) ? Math.max(0, Date.parse(after) - Date.now()) : NaN,
  ];
  const wait = waits.find((ms) => Number.isFinite(ms) && ms >= 0);
  return wait === undefined ? undefined : Math.ceil(wait);
}
