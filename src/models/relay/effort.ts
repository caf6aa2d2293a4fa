/** How hard the model is asked to think. Each protocol has its own field, and an item may change it on the way. */
import type { Json } from "../../domain/agents/conversation.ts";
import { objectIn, stringIn } from "../../domain/agents/protocols/json.ts";

const HOLDERS = ["output_config", "reasoning"];

const holderIn = (holder: Json) => HOLDERS.find((name) => objectIn(holder[name]).effort);

/** The user's effort replaces the agent's in its items, as the client sees to in its fields. */
export function withEffort(items: Json[], effort: string | undefined): Json[] {
  if (!effort) return items;
  return items.map((item) => {
    const name = holderIn(item);
    return name ? { ...item, [name]: { ...objectIn(item[name]), effort } } : item;
  });
}

/** What holds for the reply. `sent` is the fields as the provider got them. */
export function effortOf(items: Json[], sent: Json): string | undefined {
  const holder = items.findLast(holderIn) ?? sent;
  const named = stringIn(objectIn(holder[holderIn(holder) ?? ""]).effort ?? sent.reasoning_effort);
  const budget = objectIn(sent.thinking).budget_tokens ?? objectIn(sent.reasoning).max_tokens;
  return named || (typeof budget === "number" ? `${budget} tokens` : undefined);
}
