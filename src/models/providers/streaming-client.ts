import { ProviderError } from "../../domain/fault.ts";
import type { LlmClient, LlmRequest, LlmResponse } from "../../domain/calls/llm.ts";
import type { ModelFacts } from "../../domain/calls/model.ts";
import { bothBilled, type Failed, type Heard, promptTokensOf, replyDespite } from "../failed-call.ts";
import { limitAmong, limitWarning, ReplyLimit } from "../limits/reply-limit.ts";
import { knowsCacheMarks } from "./cache-marks.ts";
import { Channel, type ChannelOptions, type Line } from "./channel.ts";
import { Complaint } from "./complaint.ts";
import { familyOf, takesTemperature } from "./model-families.ts";
import { redactResponse } from "./redact.ts";

export type { Heard, Line };

type Fields = Record<string, unknown>;

export interface ClientOptions extends ChannelOptions {
  /** Merged into each request. */
  extraBody?: Fields;
  /** In place of what is known from the model's name. */
  facts?: ModelFacts;
  /** Whether the server is sent a request's `cache`. By default only OpenAI's and Anthropic's own are. */
  promptCache?: boolean;
}

/** One request in one protocol, ready to send. */
export interface Exchange<Reply = LlmResponse> {
  /** The request's fields, less the prompts and the user's extra ones. */
  fields: Fields;
  prompts: Fields;
  /** `sent` is `fields` with the extra ones. Gives nothing when the stream ends without a terminal status. */
  send(line: Line, sent: Fields): Promise<Reply | undefined>;
}

/** Makes a request ready, with its temperature and limit as they stand after any refusals. */
type Prepare<Reply> = (request: LlmRequest) => Exchange<Reply>;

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

/** What every provider shares: settling the temperature and the limit with the server, and what a failed call amounts to. */
export abstract class StreamingClient implements LlmClient {
  readonly model: string;
  readonly channel: Channel;
  // A # field, so that logging or serialising a client cannot show a secret.
  readonly #options: ClientOptions;
  private readonly marksCache: boolean;
  private temperatureRefused = false;
  private readonly limit: ReplyLimit;

  /** `usualLimit` is sent when neither the request nor the user's facts give one. */
  constructor(options: ClientOptions, defaultUrl: string, usualLimit?: number) {
    const { model } = options;
    const baseUrl = options.baseUrl || defaultUrl;
    this.model = model;
    this.#options = options;
    this.channel = new Channel({ ...options, baseUrl });
    this.marksCache = options.promptCache ?? knowsCacheMarks(baseUrl, defaultUrl);
    const outputLimit = options.facts?.outputLimit;
    this.limit = new ReplyLimit(outputLimit ?? usualLimit, outputLimit ?? familyOf(model).outputLimit);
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
    const first = await this.ask(request, this.limit.first(request.maxTokens));
    const higher = limitAmong(first.sent ?? {}) === undefined ? this.limit.afterCut(first) : undefined;
    const response = (higher && (await this.askAgain(request, higher, first))) || first;
    const warning = limitWarning(response, wanted, limitAmong(response.sent ?? {}));
    const billed = response === first ? first : bothBilled(first, response);
    return { ...redactResponse(billed, this.channel.secrets()), ...(warning && { warning }) };
  }

  /** For a batch: what a direct call would first send. `sent` is without the prompts. */
  compose(request: LlmRequest): { sent: Fields; prompts: Fields } {
    const { exchange, sent } = this.exchangeFor(request, this.limit.first(request.maxTokens), (asked) =>
      this.prepare(asked),
    );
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
          this.channel.reportable(result))
        : result;
    if (response instanceof Error) return response;
    const warning = limitWarning(response, this.fixedLimit ?? wanted, limitAmong(sent));
    return { ...redactResponse(response, this.channel.secrets()), sent, ...(warning && { warning }) };
  }

  /** For an agent: a request that the caller composes, with a direct call's negotiation of its settings. */
  async relay<Reply extends object>(request: LlmRequest, prepare: Prepare<Reply>): Promise<Reply | Failed> {
    return (await this.negotiate(request, prepare, this.limit.first(request.maxTokens))).outcome;
  }

  /** The server's own small limit cut the reply, which is not the model's fault. */
  private async askAgain(request: LlmRequest, limit: number, cut: LlmResponse): Promise<LlmResponse> {
    try {
      const again = await this.ask(request, limit, cut.outputTokens);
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

  private async ask(request: LlmRequest, limit: number | undefined, above = 0): Promise<LlmResponse> {
    const { outcome, sent } = await this.negotiate(request, (asked) => this.prepare(asked), limit, above);
    if (!("failure" in outcome)) return { ...outcome, sent };
    const response = replyDespite(outcome);
    if (response) return { ...response, sent };
    throw this.channel.reportable(outcome.failure);
  }

  /** Asks, and asks again while the server refuses a setting that can be put right. */
  private async negotiate<Reply extends object>(
    request: LlmRequest,
    prepare: Prepare<Reply>,
    limit: number | undefined,
    above = 0,
  ): Promise<{ outcome: Reply | Failed; sent: Fields }> {
    const terms: Terms = { limit, above, refusals: [], renamed: false };
    for (;;) {
      const { exchange, sent } = this.exchangeFor(request, terms.limit, prepare);
      const outcome = await this.channel.call(request, limitAmong(sent), (line) => exchange.send(line, sent));
      if (!("failure" in outcome)) return { outcome, sent };

      const { failure, heard } = outcome;
      const isRefusal = failure instanceof Complaint && heard.content + heard.reasoning === "";
      const mayAskAgain = isRefusal && terms.refusals.length < MOST_REFUSALS;
      if (!mayAskAgain || !this.adjust(terms, failure, request, exchange.fields)) return { outcome, sent };
      terms.refusals.push(failure);
    }
  }

  /** Changes what the server refused, and says whether there was anything to change. */
  private adjust(terms: Terms, refusal: Complaint, request: LlmRequest, fields: Fields): boolean {
    if (refusal.isAboutTemperature && fields.temperature !== undefined) {
      this.temperatureRefused = true;
      return true;
    }
    const { fixedLimit } = this;
    const wanted = fixedLimit ?? request.maxTokens;
    const asked = { limit: fixedLimit ?? terms.limit, promptTokens: promptTokensOf(request), earlier: terms.refusals };
    const lower = this.limit.afterRefusal(refusal, asked, wanted);
    if (lower && fixedLimit) throw this.channel.reportable(limitInTheWay(refusal));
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
  private exchangeFor<Reply>(request: LlmRequest, limit: number | undefined, prepare: Prepare<Reply>) {
    const takesOne = takesTemperature(this.tunedFor(request)) && !this.temperatureRefused;
    const exchange = prepare({
      ...request,
      temperature: takesOne ? request.temperature : undefined,
      cache: this.marksCache ? request.cache : undefined,
      maxTokens: this.fixedLimit === undefined ? limit : undefined,
    });
    const sent = JSON.parse(JSON.stringify(merged(exchange.fields, this.#options.extraBody ?? {}))) as Fields;
    return { exchange, sent };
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
