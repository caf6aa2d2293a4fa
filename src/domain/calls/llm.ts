import { z } from "zod";

/** What a provider's prompt cache should keep. A client is free to ignore it. */
export interface CacheHint {
  /** How many characters at the start of `userPrompt` other requests share. 0 when none is worth keeping. */
  prefixLength: number;
  /** Keep it for an hour, where the provider offers that. */
  forAnHour?: boolean;
}

export interface LlmRequest {
  systemPrompt: string;
  userPrompt: string;
  /** Left out of the request when the model does not take it. */
  temperature?: number;
  maxTokens?: number;
  reasoningEffort?: string;
  cache?: CacheHint;
  signal?: AbortSignal;
  /** Told of a call that gave no reply but may be billed, with its tokens as far as they can be estimated. */
  onLost?: (usage: Pick<LlmResponse, "inputTokens" | "outputTokens">) => void;
}

const Tokens = z.number().int().nonnegative();

export const LlmResponse = z.object({
  content: z.string(),
  /** Reasoning text, which is never searched for code. */
  reasoning: z.string().optional(),
  /**
   * Absent means `complete`. `context_length`: the prompt was too long to be answered.
   * `unknown`: the server did not say whether the reply is whole, in any words that we know.
   */
  finish: z.enum(["complete", "truncated", "refusal", "context_length", "unknown"]).optional(),
  /** Includes cached and cache-written tokens. Absent when the server reported no usage. */
  inputTokens: Tokens.optional(),
  /** Includes reasoning tokens. */
  outputTokens: Tokens.optional(),
  cachedTokens: Tokens.optional(),
  cacheWriteTokens: Tokens.optional(),
  /** The part of `cacheWriteTokens` that is kept for an hour, which costs more. */
  cacheWriteHourTokens: Tokens.optional(),
  reasoningTokens: Tokens.optional(),
  /** What the provider says that it charged. */
  billedUsd: z.number().nonnegative().optional(),
  /** Set by the meter: how much of the cost is estimated, since no usage was reported. */
  unreportedUsd: z.number().nonnegative().optional(),
  /** Set by the meter: how much of the cost is at the provider's listed price, although another server answered. */
  assumedUsd: z.number().nonnegative().optional(),
  /** The model as the provider named it. */
  model: z.string().optional(),
  /** The server's own words for why there is no reply, or no whole one. */
  serverMessage: z.string().optional(),
  /** What the user should know of the limit under which the reply was written. */
  warning: z.string().optional(),
  /** Of an agent's calls: the reasoning efforts that were asked for, whether by the user or by the agent. */
  efforts: z.array(z.string()).optional(),
  /** Of an agent's calls: what was taken out of them, as unsafe or because the server refuses it. */
  leftOut: z.array(z.string()).optional(),
  /** The request's fields as really sent, less the prompts. */
  sent: z.record(z.string(), z.unknown()).optional(),
});
export type LlmResponse = z.infer<typeof LlmResponse>;

/** The fields of a response that add up over several calls. */
export const BILLED_COUNTS = [
  "inputTokens",
  "outputTokens",
  "cachedTokens",
  "cacheWriteTokens",
  "cacheWriteHourTokens",
  "reasoningTokens",
  "billedUsd",
  "unreportedUsd",
  "assumedUsd",
] as const;

export interface LlmClient {
  complete(request: LlmRequest): Promise<LlmResponse>;
}

/** Source code runs to about three characters a token. */
export const estimateTokens = (text: string): number => Math.ceil(text.length / 3);
