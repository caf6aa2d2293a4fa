/** What each family of models accepts, told from its id. Ids may carry a gateway's prefix or a date. */
import type { Model } from "../../domain/model.ts";

export function takesTemperature(model: Pick<Model, "id" | "reasoningEffort" | "extraBody">): boolean {
  return isClaude(model.id) ? claudeTakesTemperature(model) : openaiTakesTemperature(model.id, model.reasoningEffort);
}

export const isClaude = (id: string): boolean => /claude/i.test(id);

function openaiTakesTemperature(id: string, reasoningEffort?: string): boolean {
  const name = id.toLowerCase().replace(/^ft:|^.*\/|^.*openai\./, "");
  if (/^(o\d|codex-)/.test(name)) return false;
  const generation = Number(/^gpt-(\d)(?!\d)/.exec(name)?.[1] ?? 0);
  return generation < 5 || name.startsWith("gpt-5-chat") || reasoningEffort === "none";
}

/** The SDK has dropped the field, but models up to 4.6 still take it unless they are told to think. */
function claudeTakesTemperature({ id, extraBody }: Pick<Model, "id" | "extraBody">): boolean {
  const { type = "disabled" } = Object(extraBody?.thinking) as { type?: unknown };
  return type === "disabled" && (claudeVersion(id) ?? Infinity) <= 4.6;
}

/** Anthropic demands a limit, and refuses one above what the model can write. */
export function anthropicMaxTokens(id: string): number {
  if (!isClaude(id)) return 32_000;
  const version = claudeVersion(id) ?? Infinity;
  if (version < 3.5) return 4_096;
  if (version < 3.7) return 8_192;
  return /opus/i.test(id) && version < 4.5 ? 32_000 : 64_000;
}

/** 3.5 for `claude-3-5-sonnet-20241022`, 4 for `claude-opus-4-20250514`. */
function claudeVersion(id: string): number | undefined {
  const match = /claude-(?:[a-z]+-)?(\d{1,2})(?:[-.](\d))?(?!\d)/i.exec(id);
  return match ? Number(`${match[1]}.${match[2] ?? 0}`) : undefined;
}
