import { z } from "zod";

export interface LlmRequest {
  systemPrompt: string;
  userPrompt: string;
  /** Left out of the request when the model does not take it. */
  temperature?: number;
  maxTokens?: number;
  reasoningEffort?: string;
  signal?: AbortSignal;
}

const Tokens = z.number().int().nonnegative();

export const LlmResponse = z.object({
  content: z.string(),
  /** Reasoning text, which is never searched for code. */
  reasoning: z.string().optional(),
  /** Absent means `complete`. `context_length`: the prompt was too long to be answered. */
  finish: z.enum(["complete", "truncated", "refusal", "context_length"]).optional(),
  /** Includes cached and cache-written tokens. Absent when the server reported no usage. */
  inputTokens: Tokens.optional(),
  /** Includes reasoning tokens. */
  outputTokens: Tokens.optional(),
  cachedTokens: Tokens.optional(),
  cacheWriteTokens: Tokens.optional(),
  reasoningTokens: Tokens.optional(),
  /** What the provider says that it charged. */
  billedUsd: z.number().nonnegative().optional(),
  /** The model as the provider named it. */
  model: z.string().optional(),
  /** The request's fields as really sent, less the prompts. */
  sent: z.record(z.string(), z.unknown()).optional(),
});
export type LlmResponse = z.infer<typeof LlmResponse>;

export interface LlmClient {
  complete(request: LlmRequest): Promise<LlmResponse>;
}
