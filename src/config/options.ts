/** Every option, checked, and the small sets of them that the rest of the code takes. */
import { z } from "zod";
import { EXACT_VERSION, PresetName } from "../domain/agents/agent.ts";
import type { LlmClient } from "../domain/calls/llm.ts";
import { Price, type CommandSettings } from "../domain/calls/model.ts";
import type { File } from "../domain/files.ts";
import { SandboxKind } from "../domain/settings.ts";
import { type SettingOptions, TrialFlags } from "./run-settings.ts";
import { ServerSettings } from "./server-settings.ts";
import { count, modelNames, numberIn, oneOf, seconds, text, yesOrNo } from "./values.ts";

/** Those with no default here keep a resumed run's own value when they are absent. */
export const Flags = z.object({
  models: modelNames.optional(),
  model: text.optional(),
  provider: text.optional(),
  apiKey: text.optional(),
  temperature: numberIn(0, 2, "must be a number from 0 to 2").optional(),
  maxTokens: count().optional(),
  reasoningEffort: text.optional(),
  batch: yesOrNo.unwrap().optional(),
  ...TrialFlags.shape,
  concurrency: count(1000).optional(),
  jobs: count(1024).optional(),
  maxCost: numberIn(0, 1e9, "must be an amount in USD, such as 20").optional(),
  requestsPerMinute: numberIn(0.01, 1e6, "must be a number above 0").optional(),
  sandbox: oneOf(SandboxKind.options).optional(),
  config: text.optional(),
  dryRun: yesOrNo,
  only: oneOf(["models", "sandbox"]).optional(),
  metrics: text
    .regex(/^[\d.]+:\d+$|^\[[\w:]+\]:\d+$/, { error: "must be an address such as 127.0.0.1:9464" })
    .optional(),
  out: text.default("runs"),
  store: text.optional(),
  retryFailed: text.optional(),
  /** Another name for `retryFailed`. */
  resume: text.optional(),
  fresh: yesOrNo,
  detach: yesOrNo,
  trust: yesOrNo.unwrap().optional(),
  rankBy: oneOf(["port", "verified", "pass"]).optional(),
  report: text.optional(),
  format: oneOf(["markdown", "json"]).default("markdown"),
});
export type Flags = z.infer<typeof Flags>;

export const toFlag = (key: string) => `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** A model of bench.toml. Its prompts are text here; in the file they are paths. */
export const NamedModel = Flags.pick({
  model: true,
  temperature: true,
  maxTokens: true,
  reasoningEffort: true,
  batch: true,
  concurrency: true,
  requestsPerMinute: true,
}).extend({
  price: Price.optional(),
  contextWindow: count(1e9).optional(),
  outputLimit: count(1e9).optional(),
  takesTemperature: yesOrNo.unwrap().optional(),
  adaptiveThinking: yesOrNo.unwrap().optional(),
  promptCache: yesOrNo.unwrap().optional(),
  systemPrompt: text.optional(),
  userPrompt: text.optional(),
  ...ServerSettings.shape,
});
export type NamedModel = z.infer<typeof NamedModel>;

const WORDS = 'must be a list of words, such as ["bash", "agent.sh"]';

/** An agent's table in bench.toml. */
export const AgentTable = z
  .object({
    model: text,
    preset: oneOf(PresetName.options),
    version: text.regex(EXACT_VERSION, { error: 'must be an exact version, such as "2.4.0"' }),
    command: z.array(z.string({ error: WORDS }), { error: WORDS }).refine(([first]) => first, { error: WORDS }),
    maxCalls: count(100_000),
    maxCost: numberIn(1e-9, 1e9, "must be an amount in USD above 0, such as 2"),
    timeoutSecs: seconds,
  })
  .partial();

/** With the files that its command names. */
export type NamedAgent = z.infer<typeof AgentTable> & { model: string; files?: File[] };

/** How the contestants are reached. */
export interface ClientOptions extends Pick<Flags, "apiKey"> {
  commands: Record<string, CommandSettings>;
  /** The library user's own contestants. */
  clients?: Record<string, LlmClient>;
}

/** Who the contestants are. */
export interface ModelOptions
  extends
    ClientOptions,
    Pick<
      Flags,
      "models" | "model" | "provider" | "temperature" | "maxTokens" | "reasoningEffort" | "requestsPerMinute" | "batch"
    > {
  named: Record<string, NamedModel>;
  agents?: Record<string, NamedAgent>;
}

/** Where, how fast and how far a run goes, and its ranking. A named model may have limits and a price of its own. */
export type LimitOptions = Pick<Flags, "concurrency" | "requestsPerMinute" | "maxCost" | "sandbox" | "rankBy"> &
  Pick<ModelOptions, "named" | "agents">;

/** How this machine builds and tests. */
export type SandboxOptions = Pick<Flags, "jobs" | "sandbox"> & Partial<Pick<SettingOptions, "caps">>;

/** What `resolveOptions` makes of the flags and bench.toml. No function takes all of it. */
export type Options = Flags & ModelOptions & SettingOptions;
