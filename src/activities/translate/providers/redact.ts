import type { LlmResponse } from "../../../domain/llm.ts";

const MARK = "[key]";

/** Local servers take keys like `EMPTY` or `x`. They are no secret, and removing them from code would break it. */
function isPlaceholder(key: string): boolean {
  return key.length < 8 || /^[a-z]{1,15}$/i.test(key);
}

export function redactMessage(message: string, key: string): string {
  if (isPlaceholder(key)) {
    const literal = key.replace(/\W/g, "\\$&");
    return key ? message.replace(new RegExp(`(?<!\\w)${literal}(?!\\w)`, "g"), MARK) : message;
  }
  const spellings = [key, JSON.stringify(key).slice(1, -1), encodeURIComponent(key)];
  return spellings.reduce((text, spelling) => text.replaceAll(spelling, MARK), message);
}

export function redactResponse(response: LlmResponse, key: string): LlmResponse {
  if (isPlaceholder(key)) return response;
  const { content, reasoning, model } = response;
  return {
    ...response,
    content: redactMessage(content, key),
    reasoning: reasoning && redactMessage(reasoning, key),
    model: model && redactMessage(model, key),
  };
}
