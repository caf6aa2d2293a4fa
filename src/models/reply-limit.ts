/**
 * The limit on a reply's length. A refusal is free, so a limit that a server refuses is halved until one is taken. That
 * may go too low, so a reply that such a limit cuts is asked for again, in small steps down from the last refusal.
 */
import { BILLED_COUNTS, type LlmResponse } from "../domain/calls/llm.ts";
import type { APICallError } from "./providers/api-call-error.ts";

export const LIMIT_FIELDS = ["max_tokens", "max_completion_tokens", "max_output_tokens"];

/** Asked for once a server has shown that it has a limit of its own. */
const GENEROUS = 65_536;
/** A lower limit would buy nothing but a cut reply. */
const LEAST = 256;
/** Between one power of two and the next. */
const SMALL_STEPS = 16;

/** What one client knows of its model, and learns from its server. `wanted` is always the user's limit. */
export class ReplyLimit {
  /** The least limit that the server refuses whatever the prompt, and the highest that it has taken. */
  private refused = Infinity;
  private taken = 0;

  constructor(
    /** Sent when the user sets none. */
    private usual: number | undefined,
    private readonly most = Infinity,
  ) {}

  first(wanted: number | undefined): number | undefined {
    if ((wanted ?? this.usual) === undefined) return undefined;
    const limit = this.highest(wanted);
    return limit < this.refused ? limit : this.taken;
  }

  /** A higher limit to ask with, if the reply was cut by one that is not the user's or the model's own. */
  afterCut({ finish, serverMessage, outputTokens, sent = {} }: LlmResponse, wanted: number | undefined) {
    const cutAt = findReplyLimit(sent) ?? outputTokens;
    if (finish !== "truncated" || serverMessage !== undefined || !cutAt) return undefined;
    // A full window cuts a reply short of its limit, or with no limit at a number that is not round.
    const isRound = cutAt % 256 === 0 || cutAt % 500 === 0;
    const isAtLimit = findReplyLimit(sent) === undefined ? isRound : !isCutEarly(outputTokens, cutAt);
    const highest = this.highest(wanted);
    if (!isAtLimit || cutAt >= highest) return undefined;
    const limit = highest < this.refused ? highest : lowerLimit(this.refused, cutAt);
    return limit === undefined ? undefined : { limit, cutAt };
  }

  /** The server has a small default, so later calls send a limit and need not be cut first. */
  keepSendingOne(): void {
    this.usual ??= GENEROUS;
  }

  /** A refusal is known to be the limit's doing only beside a lower one that was taken. */
  learn(taken: number, refused = Infinity): void {
    this.taken = Math.max(this.taken, taken);
    this.refused = Math.min(this.refused, refused);
  }

  private highest(wanted: number | undefined): number {
    return Math.min(wanted ?? this.usual ?? GENEROUS, this.most);
  }
}

/** The next to try after `refused`: the power of two below it, or a small step if a reply was cut at that or above. */
export function lowerLimit(refused: number, cutAt = 0): number | undefined {
  const power = 2 ** (Math.ceil(Math.log2(refused)) - 1);
  if (power < LEAST) return undefined;
  if (power > cutAt) return power;
  const step = power / SMALL_STEPS;
  const limit = (Math.ceil(refused / step) - 1) * step;
  return limit > cutAt ? limit : undefined;
}

/** The limit that the error may be blamed on, if any. With none sent, a server may fill in its own and refuse that. */
export function refusedLimit(error: APICallError, sent: number | undefined, wanted: number | undefined) {
  if (error.isAboutWindow && sent === undefined) return error.namesLimit ? GENEROUS : undefined;
  if (error.isAboutWindow) return error.blamesPromptAlone ? undefined : sent;
  // The user's own limit is not lowered to suit an account's rate, as the model would be charged for the cut.
  if (error.isOverRateLimitAlone) return wanted === undefined ? sent : undefined;
  return refusesLimitItself(error) ? sent : undefined;
}

export function refusesLimitItself(error: APICallError): boolean {
  return error.mayBeAboutRequest && error.namesLimit && !error.isAboutWindow;
}

const isCutEarly = (written: number | undefined, limit: number) => written !== undefined && written < 0.9 * limit;

/** The second reply, with what both calls used. */
export function withEarlierUsage(first: LlmResponse, second: LlmResponse): LlmResponse {
  const sums = BILLED_COUNTS.flatMap((key) =>
    second[key] === undefined ? [] : [[key, second[key] + (first[key] ?? 0)]],
  );
  return { ...second, ...(Object.fromEntries(sums) as Partial<LlmResponse>) };
}

/** The limit among a request's fields, by whichever name. */
export function findReplyLimit(fields: Record<string, unknown>): number | undefined {
  return LIMIT_FIELDS.map((name) => fields[name]).find((value) => typeof value === "number");
}

/** What the user should know of the limit under which a reply was written. `sent` is the one in its request. */
export function limitWarning(response: LlmResponse, wanted?: number, sent?: number): string | undefined {
  const { finish, outputTokens, serverMessage } = response;
  const isLowered = wanted !== undefined && sent !== undefined && sent < wanted;
  const lowered = isLowered ? `A limit of ${wanted} tokens is more than it allows, so ${sent} was sent.` : undefined;
  if (finish !== "truncated" || serverMessage !== undefined) return lowered;

  const cut = `A reply was cut${outputTokens === undefined ? "" : ` at ${outputTokens} tokens`}`;
  const isEarly = sent !== undefined && isCutEarly(outputTokens, sent);
  if (wanted === undefined) {
    return `${cut} by a limit that you did not set. Set --max-tokens, or give the server a larger window.`;
  }
  return isEarly ? `${cut}, short of --max-tokens: by the server's own limit, or a full window.` : lowered;
}
