import { z } from "zod";
import { AgentSettings } from "../agents/agent.ts";
import { isReplay } from "./translator.ts";

/** USD per million tokens. Cached tokens cost the same as other input unless priced here. */
export const Price = z.object({
  input: z.number().nonnegative(),
  output: z.number().nonnegative(),
  cached: z.number().nonnegative().optional(),
  cacheWrite: z.number().nonnegative().optional(),
  /** For a write that is kept for an hour. Where only `cacheWrite` is given, twice `input`. */
  cacheWriteHour: z.number().nonnegative().optional(),
});
export type Price = z.infer<typeof Price>;

/** How to run a translator of the user's own. */
export const CommandSettings = z.object({ command: z.array(z.string()).min(1), timeoutSecs: z.number().positive() });
export type CommandSettings = z.infer<typeof CommandSettings>;

/** What bench.toml says of a model, in place of what is known from its name. */
export const ModelFacts = z.object({
  /** In tokens: the prompt and the reply together, and the reply alone. */
  contextWindow: z.number().int().positive().optional(),
  outputLimit: z.number().int().positive().optional(),
  takesTemperature: z.boolean().optional(),
  /** Whether an effort is sent together with Claude's adaptive thinking. */
  adaptiveThinking: z.boolean().optional(),
});
export type ModelFacts = z.infer<typeof ModelFacts>;

/** One contestant with its settings. It is stored with the run, so it never holds a key. */
export const Model = z.object({
  /** Its row on the leaderboard. */
  name: z.string(),
  provider: z.string(),
  /** What follows the provider: a model's id, or a folder of replies. */
  id: z.string(),
  temperature: z.number().optional(),
  maxTokens: z.number().int().positive().optional(),
  reasoningEffort: z.string().optional(),
  ...ModelFacts.shape,
  /** For `replay`: the hash of its files, so that edited replies make a new run. */
  repliesHash: z.string().optional(),
  /** For `command`. */
  translator: CommandSettings.optional(),
  /** Present if an agent works with this model, whose calls the other settings then govern. */
  agent: AgentSettings.optional(),
  /** A server of its own, the name of the variable that holds its key, and headers in which `${NAME}` is a variable. */
  baseUrl: z.string().optional(),
  apiKeyEnv: z.string().optional(),
  headers: z.record(z.string(), z.string()).optional(),
  api: z.enum(["responses", "chat"]).optional(),
  /** Merged into each request. */
  extraBody: z.record(z.string(), z.unknown()).optional(),
  /** Whether its server is sent the fields that steer a prompt cache. By default only OpenAI and Anthropic are. */
  promptCache: z.boolean().optional(),
  price: Price.optional(),
  requestsPerMinute: z.number().positive().optional(),
  /** Its calls go through the provider's batch API, at half the price. */
  batch: z.literal(true).optional(),
  /** Replaces the run's for this model. */
  concurrency: z.number().int().positive().optional(),
  /** The user's own words: the first replaces our system prompt, and the second wraps our request. */
  systemPrompt: z.string().optional(),
  userPrompt: z.string().optional(),
});
export type Model = z.infer<typeof Model>;

/** A model's name as a folder's: without its provider, and for a replay only the last part of its path. */
export function folderNameOf({ name, provider }: Model): string {
  const own = name.startsWith(`${provider}/`) ? name.slice(provider.length + 1) : name;
  const short = isReplay({ provider }) && own !== name ? (own.split("/").findLast(Boolean) ?? own) : own;
  return (
    short
      .replace(/[^\w.-]+/g, "_")
      .replace(/^[._-]+/, "")
      .slice(0, 100) || "model"
  );
}
