/** The kinds of contestant. A run stores them, so none holds a key. CONTRIBUTING.md says how to add one. */
import { z } from "zod";
import { AgentSettings } from "../agents/agent.ts";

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

/** What every kind has. */
const Contestant = z.object({
  /** Its row on the leaderboard. */
  name: z.string(),
  /** The two parts of the name that a user types, as in `openai/gpt-5.2` or `replay/some/folder`. */
  provider: z.string(),
  id: z.string(),
  /** The user's own words: the first replaces our system prompt, and the second wraps our request. */
  systemPrompt: z.string().optional(),
  userPrompt: z.string().optional(),
  price: Price.optional(),
  requestsPerMinute: z.number().positive().optional(),
  /** Replaces the run's for this contestant. */
  concurrency: z.number().int().positive().optional(),
});

/** Sent with each request to a language model. */
export const Sampling = z.object({
  temperature: z.number().optional(),
  maxTokens: z.number().int().positive().optional(),
  reasoningEffort: z.string().optional(),
});
export type Sampling = z.infer<typeof Sampling>;

/** A model behind a provider's API, whether it is asked directly or by an agent. */
const HostedModel = Contestant.extend({
  ...Sampling.shape,
  ...ModelFacts.shape,
  /** A server of its own, the name of the variable that holds its key, and headers in which `${NAME}` is a variable. */
  baseUrl: z.string().optional(),
  apiKeyEnv: z.string().optional(),
  headers: z.record(z.string(), z.string()).optional(),
  api: z.enum(["responses", "chat"]).optional(),
  /** Merged into each request. */
  extraBody: z.record(z.string(), z.unknown()).optional(),
  /** Whether its server is sent the fields that steer a prompt cache. By default only OpenAI and Anthropic are. */
  promptCache: z.boolean().optional(),
});
export type HostedModel = z.infer<typeof HostedModel>;

/** It gives one reply for each attempt. With `batch`, through the provider's batch API at half the price. */
const PlainModel = HostedModel.extend({ kind: z.literal("model"), batch: z.literal(true).optional() });
export type PlainModel = z.infer<typeof PlainModel>;

/** An agent makes as many calls to this model as it likes, in a box, and leaves a project. */
const AgentModel = HostedModel.extend({ kind: z.literal("agent"), agent: AgentSettings });
export type AgentModel = z.infer<typeof AgentModel>;

/** A library user's own `LlmClient`, by its key in `clients`. */
const ClientModel = Contestant.extend({ kind: z.literal("client"), ...Sampling.shape, ...ModelFacts.shape });

/** A program of the user's that reads the prompt and prints the reply. */
const CommandModel = Contestant.extend({ kind: z.literal("command"), translator: CommandSettings });

/** Replies in the folder that `id` names. */
const ReplayModel = Contestant.extend({ kind: z.literal("replay") });

/** Each program's own crate from C2Rust. */
const BaselineModel = Contestant.extend({ kind: z.literal("baseline") });

/** These are asked while the run goes. */
const CALLED = [PlainModel, AgentModel, ClientModel, CommandModel] as const;
export type CalledModel = z.infer<(typeof CALLED)[number]>;

/** Their replies are stored when the run begins, and cost nothing. */
const RECORDED = [ReplayModel, BaselineModel] as const;
export type RecordedModel = z.infer<(typeof RECORDED)[number]>;

export const Model = z.discriminatedUnion("kind", [...CALLED, ...RECORDED]);
export type Model = z.infer<typeof Model>;

export function isCalled(model: Model): model is CalledModel {
  return !RECORDED.some(({ shape }) => shape.kind.value === model.kind);
}

export function isHosted(model: Model): model is PlainModel | AgentModel {
  return model.kind === "model" || model.kind === "agent";
}

export function isBatched(model: Model): model is PlainModel & { batch: true } {
  return model.kind === "model" && model.batch === true;
}

/** Without what a launch may change, as it changes no verdict. Its hash tells whether two contestants are the same. */
export function withoutLimits(model: Model): Model {
  const { price, concurrency, requestsPerMinute, ...settings } = model;
  return "promptCache" in settings ? { ...settings, promptCache: undefined } : settings;
}

/** Empty for a contestant that is no language model. */
export const samplingSettings = (model: Model): Sampling => Sampling.parse(model);

/** A model's name as a folder's: without its provider, and for a replay only the last part of its path. */
export function toFolderName({ kind, name, provider }: Model): string {
  const own = name.startsWith(`${provider}/`) ? name.slice(provider.length + 1) : name;
  const short = kind === "replay" && own !== name ? (own.split("/").findLast(Boolean) ?? own) : own;
  return (
    short
      .replace(/[^\w.-]+/g, "_")
      .replace(/^[._-]+/, "")
      .slice(0, 100) || "model"
  );
}
