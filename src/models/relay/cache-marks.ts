/** Has the provider cache an agent's conversation, if the agent does not see to that itself. The words stay the same. */
import type { Json } from "../../domain/agents/conversation.ts";
import { objectsIn, stringIn, textIn } from "../../domain/agents/protocols/json.ts";
import type { HostedModel } from "../../domain/calls/model.ts";
import { sha256 } from "../../store/hash.ts";
import { isClaude, isGpt } from "../providers/model-families.ts";
import type { Outgoing } from "./screen.ts";

const MARK = { cache_control: { type: "ephemeral" } };
/** Those that OpenRouter lists as cached by Alibaba only up to a mark. */
const ALIBABAS = /^qwen\/.*-(max|plus|flash)$|^deepseek\/deepseek-v3\.2$/;

export function withCaching(request: Outgoing, { provider, id, promptCache }: HostedModel): Outgoing {
  if (promptCache === false) {
    return { ...request, items: request.items.map(unmarked), fields: unmarked(request.fields) };
  }
  const { protocol, items } = request;
  const fields = { ...request.fields };
  const takesKey = promptCache ?? (isGpt(id) || provider === "azure" || provider === "openrouter");
  if (takesKey && protocol !== "messages") fields.prompt_cache_key ??= keyOf(request);

  const needsMarks = protocol === "messages" || isClaude(id) || (provider === "openrouter" && ALIBABAS.test(id));
  if (!needsMarks || isMarked(fields) || items.some(isMarked)) return { ...request, fields };
  // Responses has no place for this mark but the top.
  if (protocol === "responses") return { ...request, fields: { ...fields, ...MARK } };
  return { ...request, fields, items: marked(items) };
}

/** It sends a conversation's calls to one cache. It depends on the opening alone, so a resumed agent has the same. */
function keyOf({ items, fields }: Outgoing): string {
  const opening = items.slice(0, items.findIndex(({ role }) => role === "user") + 1);
  return sha256(JSON.stringify([fields.instructions, opening.map(({ content }) => textIn(content))])).slice(0, 32);
}

/** Where a mark may stand, within a request's fields, an item or a part. */
const HOLDERS = ["system", "tools", "content", "output"];

function isMarked(holder: Json): boolean {
  if (holder.cache_control || holder.prompt_cache_breakpoint) return true;
  return HOLDERS.some((name) => objectsIn(holder[name]).some(isMarked));
}

function unmarked(holder: Json): Json {
  const { cache_control, prompt_cache_breakpoint, prompt_cache_key, prompt_cache_options, ...plain } = holder;
  for (const name of HOLDERS) {
    if (objectsIn(plain[name]).length > 0) plain[name] = objectsIn(plain[name]).map(unmarked);
  }
  return plain;
}

/** One mark where this request ends, and one where the last did: Claude looks back only 20 blocks for that. */
function marked(items: Json[]): Json[] {
  const isTold = ({ role }: Json) => role === "user" || role === "tool";
  const lastReply = items.findLastIndex(({ role }) => role === "assistant");
  const ends = [items.findLastIndex(isTold), items.findLastIndex((item, at) => at < lastReply && isTold(item))];
  return items.map((item, at) => {
    // Only a part can bear a mark. Every text becomes one, so that a message is the same once the mark has moved on.
    const text = stringIn(item.content);
    const parts = text.trim() ? [{ type: "text", text }] : objectsIn(item.content);
    if (!isTold(item) || parts.length === 0) return item;
    return { ...item, content: ends.includes(at) ? parts.with(-1, { ...parts.at(-1), ...MARK }) : parts };
  });
}
