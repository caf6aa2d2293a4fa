/** The limit on a reply's length: which to send, and which to send next when a server will not have it. */
import type { LlmResponse } from "../../domain/calls/llm.ts";
import type { Complaint } from "../providers/complaint.ts";
import { type Asked, halved, limitThatFits, refusesLimit, serversOwnLimit, statedLimit } from "./refused-limit.ts";

const LIMIT_FIELDS = ["max_tokens", "max_completion_tokens", "max_output_tokens"];

/** Asked for once a server has shown that it has a small limit of its own. */
const GENEROUS = 65_536;

/** What one client knows of its model, and learns from its server. */
export class ReplyLimit {
  constructor(
    /** Sent when the user sets none. */
    private usual: number | undefined,
    private most = Infinity,
  ) {}

  first(wanted: number | undefined): number | undefined {
    const limit = wanted ?? this.usual;
    return limit && Math.min(limit, this.most);
  }

  /** A lower limit to ask with, if the refusal may be the limit's doing. `wanted` is the user's. */
  afterRefusal(complaint: Complaint, asked: Partial<Asked> & Omit<Asked, "limit">, wanted?: number) {
    const limit = asked.limit ?? serversOwnLimit(complaint);
    if (limit === undefined) return undefined;
    if (refusesLimit(complaint)) {
      const stated = statedLimit(complaint, limit);
      this.most = Math.min(this.most, stated ?? Infinity);
      return stated ?? halved(limit);
    }
    // The user's own limit is not lowered to suit an account's rate, as the model would be charged for the cut.
    const mustFit = complaint.isAboutWindow || (complaint.isOverRateLimitAlone && wanted === undefined);
    return mustFit ? limitThatFits(complaint, { ...asked, limit }) : undefined;
  }

  /** A higher limit, for a reply that was cut though none was sent. A default is a round number; a full window is not. */
  afterCut({ finish, outputTokens = 0 }: LlmResponse): number | undefined {
    const isRound = outputTokens > 0 && (outputTokens % 256 === 0 || outputTokens % 500 === 0);
    if (finish !== "truncated" || !isRound || outputTokens >= Math.min(GENEROUS, this.most)) return undefined;
    return Math.min(GENEROUS, this.most);
  }

  /** Unless the server rejected the higher limit, later calls need not be cut first. */
  keepHigher(): void {
    this.usual = GENEROUS;
  }
}

/** The limit among a request's fields, by whichever name. */
export function limitAmong(fields: Record<string, unknown>): number | undefined {
  return LIMIT_FIELDS.map((name) => fields[name]).find((value) => typeof value === "number");
}

/** What the user should know of the limit under which a reply was written. `sent` is the one in its request. */
export function limitWarning(response: LlmResponse, wanted?: number, sent?: number): string | undefined {
  const { finish, outputTokens, serverMessage } = response;
  const isLowered = wanted !== undefined && sent !== undefined && sent < wanted;
  const lowered = isLowered ? `A limit of ${wanted} tokens is more than it allows, so ${sent} was sent.` : undefined;
  if (finish !== "truncated" || serverMessage !== undefined) return lowered;

  const cut = `A reply was cut${outputTokens === undefined ? "" : ` at ${outputTokens} tokens`}`;
  const isEarly = sent !== undefined && outputTokens !== undefined && outputTokens < 0.9 * sent;
  if (wanted === undefined) {
    return `${cut} by a limit that you did not set. Set --max-tokens, or give the server a larger window.`;
  }
  return isEarly ? `${cut}, short of --max-tokens: by the server's own limit, or a full window.` : lowered;
}
