/**
 * Claude signs its thinking together with the system prompt, the tools and every message before it, and refuses a request
 * in which any of those has changed. An agent that has started again may have changed them, if only by a date or a
 * timing. So of its thinking, only that is sent on which is known to follow the history that it was signed for.
 */
import { isDeepStrictEqual } from "node:util";
import type { AgentRequest, Json } from "../../domain/agents/conversation.ts";
import { objectIn, objectsIn, stringIn } from "../../domain/agents/protocols/json.ts";

/** Where a message holds thinking: in Anthropic's own protocol, and as LiteLLM and OpenRouter pass it on. */
const PLACES = ["content", "thinking_blocks", "reasoning_details"];

export class SignedThinking {
  private readonly valid = new Set<string>();

  /** What may be sent of a new request. */
  screen(asked: AgentRequest): AgentRequest {
    return keepingOnly(this.valid, asked);
  }

  /** For a request that is answered as a stored one. Says whether the thinking in that answer will fit the agent's history. */
  compare(asked: AgentRequest, stored: AgentRequest): boolean {
    for (const signature of asked.items.flatMap(signaturesIn)) this.valid.delete(signature);
    const { items, fields } = keepingOnly(new Set(stored.items.flatMap(signaturesIn)), asked);
    if (!["system", "instructions", "tools"].every((name) => isSame(fields[name], stored.fields[name]))) return false;
    for (const [index, item] of items.entries()) {
      if (!isSame(item, stored.items[index])) return false;
      for (const signature of signaturesIn(item)) this.valid.add(signature);
    }
    return items.length === stored.items.length;
  }

  /** For the answer to the very history that the agent holds. */
  accept(body: Json): void {
    const messages = [body, ...objectsIn(body.output), ...objectsIn(body.choices).map(({ message }) => message)];
    for (const signature of messages.flatMap(signaturesIn)) this.valid.add(signature);
  }
}

/** Other makers' signatures do not depend on the history, and Gemini's must not be left out. */
function signatureOf(block: unknown): string {
  const { type, format, signature, data, encrypted_content } = objectIn(block);
  const isClaudes = type === "thinking" || type === "redacted_thinking" || stringIn(format).startsWith("anthropic");
  return isClaudes ? stringIn(signature ?? data ?? encrypted_content) : "";
}

function signaturesIn(item: unknown): string[] {
  return [item, ...PLACES.flatMap((place) => objectsIn(objectIn(item)[place]))].map(signatureOf).filter(Boolean);
}

function keepingOnly(signatures: Set<string>, request: AgentRequest): AgentRequest {
  const isKept = (block: unknown) => signatureOf(block) === "" || signatures.has(signatureOf(block));
  const items = request.items.filter(isKept).flatMap((item) => {
    if (signaturesIn(item).every((signature) => signatures.has(signature))) return [item];
    const parts = Object.entries(objectIn(item)).flatMap(([name, value]): [string, unknown][] => {
      if (!PLACES.includes(name) || !Array.isArray(value)) return [[name, value]];
      return value.some(isKept) ? [[name, value.filter(isKept)]] : [];
    });
    // A message that held nothing else would be refused as empty.
    return parts.some(([name]) => name === "content" || name === "tool_calls") ? [Object.fromEntries(parts)] : [];
  });
  return { ...request, items };
}

/** Cache marks are not signed. */
function isSame(one: unknown, other: unknown): boolean {
  const unmarked = (value: unknown): unknown =>
    JSON.parse(JSON.stringify(value ?? null, (name, inner: unknown) => (name === "cache_control" ? undefined : inner)));
  return isDeepStrictEqual(one, other) || isDeepStrictEqual(unmarked(one), unmarked(other));
}
