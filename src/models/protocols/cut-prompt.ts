/**
 * Ollama drops what does not fit its window, and answers as if it had read it all. Only its count of the prompt tells.
 * That count includes what its cache held, which not every server's does, so no other server is judged by it.
 */
import type { AgentRequest } from "../../domain/agents/conversation.ts";
import { readTurns } from "../../domain/agents/protocols/index.ts";
import { sum } from "../../domain/lists.ts";
import type { Completion } from "./adapter.ts";

/** Tokenizers split text about here before they look it up, so each piece is a token or more. */
const PIECE = /[^\r\n\p{L}\p{N}]?[\p{L}\p{M}]+|\p{N}+|[^\s\p{L}\p{N}]+/gu;
/** For tokenizers that join some of those. */
const MARGIN = 0.9;
/** Ollama's smallest default window is 2,048 tokens, and a cut leaves half of it or more. */
const LEAST_AFTER_CUT = 1000;

export function withCutPromptNoticed(completion: Completion, request: AgentRequest): Completion {
  const { inputTokens = 0, cachedTokens = 0 } = completion.response;
  if (inputTokens < LEAST_AFTER_CUT) return completion;
  // A model's template may leave out the system prompt, and parts of its own earlier turns.
  const given = readTurns(request).filter(({ role }) => role === "user" || role === "tool");
  const least = Math.floor(MARGIN * sum(given.map(({ text }) => text.match(PIECE)?.length ?? 0)));
  if (inputTokens + cachedTokens >= least) return completion;
  const serverMessage = `read ${inputTokens} tokens of a prompt that has at least ${least}. Start Ollama with a larger OLLAMA_CONTEXT_LENGTH.`;
  const response = { ...completion.response, finish: "context_length", serverMessage } as const;
  return { ...completion, response, wasPromptCut: true };
}
