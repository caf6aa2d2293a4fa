import { availableParallelism } from "node:os";
import { z } from "zod";
import type { LlmClient } from "../domain/llm.ts";
import { Price, type CommandSettings } from "../domain/model.ts";
import type { Caps } from "../domain/settings.ts";
import { ServerSettings } from "./server-settings.ts";

/** A flag's value is text, and the library's is a number. */
const fromText = (value: unknown) => (typeof value === "string" && value.trim() !== "" ? Number(value) : value);
const numberIn = (least: number, most: number, error: string) =>
  z.preprocess(fromText, z.number({ error }).min(least, { error }).max(most, { error }));
const count = (most = 1e9, least = 1) => {
  // Made only when needed: the first number that is formatted loads the locale, which slows every command.
  const error = () => `must be a whole number from ${least} to ${most.toLocaleString("en-US")}`;
  return z.preprocess(fromText, z.int({ error }).min(least, { error }).max(most, { error }));
};
const oneOf = <const T extends readonly [string, ...string[]]>(values: T) =>
  z.enum(values, { error: `must be one of ${values.join(", ")}` });
const text = z.string({ error: "must be text" }).min(1, { error: "must not be empty" });
const yesOrNo = z.boolean({ error: "must be true or false" }).default(false);
const names = z.preprocess(
  (value) => (typeof value === "string" ? value.split(",").flatMap((name) => name.trim() || []) : value),
  z.array(text).min(1, { error: "must name at least one model" }),
);
const regex = text.refine((source) => isRegex(source), { error: "must be a regular expression" });

/** Those with no default here keep a resumed run's own value when they are absent. */
export const Flags = z.object({
  models: names.optional(),
  model: text.optional(),
  provider: text.optional(),
  apiKey: text.optional(),
  temperature: numberIn(0, 2, "must be a number from 0 to 2").optional(),
  maxTokens: count().optional(),
  reasoningEffort: text.optional(),
  maxRetries: count(100).optional(),
  samples: count(10_000).optional(),
  match: regex.optional(),
  maxLines: count().optional(),
  fromC: yesOrNo,
  fromC2rust: yesOrNo,
  skipTests: yesOrNo,
  testTimeout: numberIn(0.001, 86_400, "must be a number of seconds, above 0 and at most 86,400").optional(),
  holdout: numberIn(0, 1, "must be a fraction from 0 to 1").optional(),
  differential: count(10_000, 0).optional(),
  concurrency: count(1000).optional(),
  jobs: count(1024).default(availableParallelism()),
  maxCost: numberIn(0, 1e9, "must be an amount in USD, such as 20").optional(),
  requestsPerMinute: numberIn(0.01, 1e6, "must be a number above 0").optional(),
  sandbox: oneOf(["docker", "host"]).optional(),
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
  report: text.optional(),
  format: oneOf(["markdown", "json"]).default("markdown"),
});
export type Flags = z.infer<typeof Flags>;

/** A model of bench.toml. Its prompts are text here; in the file they are paths. */
export const NamedModel = Flags.pick({
  model: true,
  temperature: true,
  maxTokens: true,
  reasoningEffort: true,
  concurrency: true,
  requestsPerMinute: true,
}).extend({
  price: Price.optional(),
  systemPrompt: text.optional(),
  userPrompt: text.optional(),
  ...ServerSettings.shape,
});
export type NamedModel = z.infer<typeof NamedModel>;

export interface Options extends Flags {
  named: Record<string, NamedModel>;
  caps: Partial<Caps>;
  commands: Record<string, CommandSettings>;
  /** The library user's own contestants. */
  clients?: Record<string, LlmClient>;
}

function isRegex(source: string): boolean {
  try {
    return Boolean(new RegExp(source));
  } catch {
    return false;
  }
}
