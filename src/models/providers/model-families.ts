/**
 * What each family of models accepts, told from its id, which may carry a gateway's prefix or a date. genai-prices has
 * windows (see ../price.ts) but none of this, so these rows are from the makers' documentation.
 */
import type { HostedModel, ModelFacts } from "../../domain/calls/model.ts";

interface Family {
  /** The longest reply, wherever the model is served. */
  outputLimit?: number;
  /** For open weights, whose limit is the host's choice: one to ask for, since some hosts' default is a few thousand. */
  likelyLimit?: number;
  /** `unadvised`: it takes one, but its maker says to leave it alone. `unless reasoning`: only with an effort of `none`. */
  temperature?: "refused" | "unadvised" | "unless reasoning";
  /** It follows an effort with thinking only if it is also told to think. */
  adaptiveThinking?: boolean;
  /** On Bedrock, if not Chat Completions under `/v1`. */
  bedrock?: { path: string; api: "responses" | "chat" };
}

const OPENAI_PATH = "/openai/v1";

/** The first row that matches counts. `before` is a version of Claude. */
const FAMILIES: (Family & { name: RegExp; before?: number })[] = [
  { name: /claude/, before: 3.5, outputLimit: 4_096 },
  { name: /claude/, before: 3.7, outputLimit: 8_192 },
  { name: /claude.*opus/, before: 4.5, outputLimit: 32_000 },
  { name: /claude/, before: 4.6, outputLimit: 64_000 },
  { name: /claude/, before: 4.7, outputLimit: 128_000, adaptiveThinking: true },
  { name: /claude/, outputLimit: 128_000, adaptiveThinking: true, temperature: "refused" },

  { name: /^(o\d|codex-)/, outputLimit: 100_000, temperature: "refused" },
  { name: /^gpt-(4o|5-chat)/, outputLimit: 16_384 },
  { name: /^gpt-4\.1/, outputLimit: 32_768 },
  {
    name: /^gpt-[5-9](?!\d)/,
    outputLimit: 128_000,
    temperature: "unless reasoning",
    bedrock: { path: OPENAI_PATH, api: "responses" },
  },

  { name: /gemini-2\.5/, outputLimit: 65_535 },
  { name: /gemini-([3-9]|(pro|flash|flash-lite)-latest)/, likelyLimit: 65_535, temperature: "unadvised" },
  { name: /gemma-?[4-9]/, likelyLimit: 32_768, bedrock: { path: OPENAI_PATH, api: "chat" } },
  { name: /grok/, bedrock: { path: OPENAI_PATH, api: "chat" } },
  { name: /gpt-oss|deepseek|glm|kimi|minimax|qwen-?[3-9]|qwq|magistral|nemotron/, likelyLimit: 65_536 },
  { name: /llama|gemma|qwen|[a-z]stral|mixtral/, likelyLimit: 32_768 },
];

/** As much of a model as decides which settings it takes. */
export type ModelTraits = ModelFacts & Pick<HostedModel, "id" | "reasoningEffort" | "extraBody">;

export function modelFamily(id: string): Family {
  const name = id.toLowerCase().replace(/^ft:|^.*\/|^.*openai\./, "");
  const version = claudeVersion(id) ?? Infinity;
  return FAMILIES.find((row) => row.name.test(name) && (row.before === undefined || version < row.before)) ?? {};
}

export const isClaude = (id: string): boolean => /claude/i.test(id);

/** OpenAI's own models, and not its open weights. */
export const isGpt = (id: string): boolean => /\b(gpt-\d|o\d\b|codex-)/i.test(id);

/** Whether it is GPT-5 at that minor version or a later GPT. Azure's `gpt-35-turbo` is not version 35. */
export function isAtLeastGpt5(id: string, leastMinor: number): boolean {
  const [, major = 0, minor = 0] = /\bgpt-(\d)(?!\d)(?:\.(\d+))?/i.exec(id) ?? [];
  return Number(major) > 5 || (Number(major) === 5 && Number(minor) >= leastMinor);
}

/** GPT-5.4 refuses tools there beside an effort. From 5.6 it has an effort unless it is told `none`. */
export function refusesToolsInChat({ id, reasoningEffort }: ModelTraits): boolean {
  return reasoningEffort !== "none" && isAtLeastGpt5(id, reasoningEffort ? 4 : 6);
}

export function takesTemperature(model: ModelTraits): boolean {
  if (model.takesTemperature !== undefined) return model.takesTemperature;
  const { temperature } = modelFamily(model.id);
  if (temperature === "unless reasoning") return model.reasoningEffort === "none";
  const { type = "disabled" } = Object(model.extraBody?.thinking) as { type?: unknown };
  const claudeThinks = thinksAdaptively(model) || (isClaude(model.id) && type !== "disabled");
  return temperature !== "refused" && !claudeThinks;
}

/** Whether it gets our default when the user names no temperature. */
export function wantsDefaultTemperature(model: ModelTraits): boolean {
  return takesTemperature(model) && modelFamily(model.id).temperature !== "unadvised";
}

/** The user's own `thinking` field has the last word. */
export function thinksAdaptively({ id, reasoningEffort, extraBody, adaptiveThinking }: ModelTraits): boolean {
  if (!reasoningEffort || reasoningEffort === "none" || extraBody?.thinking !== undefined) return false;
  return adaptiveThinking ?? modelFamily(id).adaptiveThinking ?? false;
}

/** Messages demands a limit, and refuses one above what the model can write. */
export function anthropicMaxTokens(id: string): number {
  return modelFamily(id).outputLimit ?? 32_000;
}

/** 3.5 for `claude-3-5-sonnet-20241022`, 4 for `claude-opus-4-20250514`. */
function claudeVersion(id: string): number | undefined {
  const match = /claude-(?:[a-z]+-)?(\d{1,2})(?:[-.](\d))?(?!\d)/i.exec(id);
  return match ? Number(`${match[1]}.${match[2] ?? 0}`) : undefined;
}
