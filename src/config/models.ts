/** From the names that the user typed to contestants. */
import { distance } from "fastest-levenshtein";
import type { Notify } from "../domain/events.ts";
import { UsageError } from "../domain/fault.ts";
import type { Model } from "../domain/calls/model.ts";
import { NON_CHAT_PROVIDERS, OWN_CLIENT, type TranslatorKind, translatorOf } from "../domain/calls/translator.ts";
import { requireBatchApi } from "../models/batches/batch-client.ts";
import { PROVIDER_NAMES, takesTemperature } from "../models/providers/index.ts";
import { wantsDefaultTemperature } from "../models/providers/model-families.ts";
import { AGENT_PREFIX, lookUpAgent } from "./agents.ts";
import type { ModelOptions } from "./options.ts";

const DEFAULT_MODEL = "gpt-5.2";
export const DEFAULT_TEMPERATURE = 0.2;
const PROVIDERS = [...PROVIDER_NAMES, ...NON_CHAT_PROVIDERS];

export function modelsOf(options: ModelOptions, notify: Notify): Model[] {
  if (options.models && options.model) throw new UsageError("Give either --model or --models, not both.");
  if (options.provider && !PROVIDERS.includes(options.provider)) throw unknownProvider(options.provider);
  // With no model named, the contestants are the library user's own, else those of bench.toml.
  const names = options.models ?? (options.model ? [options.model] : Object.keys(options.clients ?? {}));
  if (names.length === 0) names.push(...namedContestants(options));
  if (names.length === 0 && options.provider && options.provider !== "openai") {
    throw new UsageError(`--provider ${options.provider} needs a --model: the default, ${DEFAULT_MODEL}, is OpenAI's.`);
  }
  const models = (names.length > 0 ? names : [DEFAULT_MODEL]).map((name) => modelOf(name, options, notify));
  const twice = models.find(({ name }, index) => models.findIndex((other) => other.name === name) < index);
  if (twice) throw new UsageError(`${twice.name} is named twice. To try a model several times, use --samples.`);
  const stray = models.find(({ provider }) => PROVIDER_NAMES.includes(provider) && provider !== options.provider);
  if (options.apiKey && options.provider && stray) {
    throw new UsageError(
      `--api-key is for ${options.provider}, but would go to ${stray.provider}. Name the model as ${options.provider}/${stray.provider}/${stray.id}, or leave out --provider.`,
    );
  }
  return models;
}

/** Every named model and agent of bench.toml. */
export function namedContestants({ named, agents = {} }: ModelOptions): string[] {
  return [...Object.keys(named), ...Object.keys(agents).map((name) => AGENT_PREFIX + name)];
}

function parseName(typed: string, given: string | undefined): Model {
  const [, prefix, rest = ""] = /^([^/]*)\/(.*)$/s.exec(typed) ?? [];
  const prefixed = prefix !== undefined && PROVIDERS.includes(prefix);
  if (prefix !== undefined && !prefixed && !given) throw unknownProvider(prefix);
  const [provider, id] = prefixed
    ? [prefix, rest]
    : [given ?? (typed.startsWith("claude") ? "anthropic" : "openai"), typed];
  if (id === "") throw new UsageError(`"${typed}" names no model. Write it as ${provider}/NAME.`);
  if (provider === "baseline" && id !== "c2rust")
    throw new UsageError(`The only baseline is baseline/c2rust, not ${typed}.`);
  return { name: `${provider}/${id}`, provider, id };
}

function modelOf(typed: string, options: ModelOptions, notify: Notify): Model {
  if (Object.hasOwn(options.clients ?? {}, typed)) {
    const { batch = options.batch, ...own } = options.named[typed] ?? {};
    return withBatch({ ...own, name: typed, provider: OWN_CLIENT, id: typed }, batch);
  }
  if (!typed.startsWith(AGENT_PREFIX)) {
    const { model, own, batch } = lookUp(typed, options, notify);
    return withBatch(WITH_SETTINGS[translatorOf(model).kind](model, own, options, notify), batch);
  }

  const { asks, agent } = lookUpAgent(typed, options);
  const { model, own, batch } = lookUp(asks, options, notify);
  if (translatorOf(model).kind !== "chat")
    throw new UsageError(`${typed} needs a provider's model, and ${asks} is none.`);
  if (batch) {
    throw new UsageError(
      `${typed} cannot use --batch, as each of its calls waits for the one before. Give batch = true to the other models alone, in bench.toml.`,
    );
  }
  return WITH_SETTINGS.agent({ ...model, name: typed, agent }, own, options, notify);
}

/** Whom a name stands for, with its table in bench.toml. */
function lookUp(typed: string, options: ModelOptions, notify: Notify) {
  const named = new Map(Object.entries(options.named));
  // OpenRouter's own ids begin with a maker's name, which may also be one of our providers.
  const isRouted = options.provider === "openrouter" && /^(openai|anthropic)\//.test(typed);
  const parsed = parseName(named.get(typed)?.model ?? (isRouted ? `openrouter/${typed}` : typed), options.provider);
  const meant = [...named.keys()].find((name) => !name.includes("/") && distance(name, typed) <= 2);
  if (meant && !named.has(typed) && !typed.includes("/")) {
    notify(`Warning: ${typed} is not a named model, so it is taken as ${parsed.name}. Did you mean ${meant}?`);
  }
  const { model: alias, batch = options.batch, ...own } = named.get(typed) ?? named.get(parsed.name) ?? {};
  return { model: { ...parsed, name: named.has(typed) ? typed : parsed.name }, own, batch };
}

/** A replay or the baseline makes no calls, so it may take part in a batched run. */
function withBatch(model: Model, batch: boolean | undefined): Model {
  if (!batch || !translatorOf(model).isCalled) return model;
  requireBatchApi(model);
  return { ...model, batch };
}

/** `own` is the model's table in bench.toml, which wins over the flags. */
type WithSettings = (model: Model, own: Partial<Model>, options: ModelOptions, notify: Notify) => Model;

const WITH_SETTINGS: Record<TranslatorKind, WithSettings> = {
  chat(model, own, options, notify) {
    const { maxTokens, reasoningEffort, requestsPerMinute } = options;
    const merged = { ...model, maxTokens, reasoningEffort, requestsPerMinute, ...own };
    const { temperature = options.temperature, ...tuned } = merged;
    if (!takesTemperature(tuned)) {
      if (temperature !== undefined) notify(`Warning: ${model.name} does not take a temperature, so it is left out.`);
      return tuned;
    }
    if (temperature === undefined && !wantsDefaultTemperature(tuned)) return tuned;
    return { ...tuned, temperature: temperature ?? DEFAULT_TEMPERATURE };
  },

  command(model, own, { commands, requestsPerMinute }) {
    const command = new Map(Object.entries(commands)).get(model.id);
    if (!command) throw new UsageError(`command/${model.id} needs a table [commands.${model.id}] in bench.toml.`);
    return { ...model, requestsPerMinute, ...own, translator: command };
  },

  // It gets no default temperature, which a model that the agent tells to think would refuse.
  agent(model, own, options, notify) {
    const { temperature, ...tuned } = WITH_SETTINGS.chat(model, own, options, notify);
    const isChosen = temperature !== undefined && (own.temperature ?? options.temperature) !== undefined;
    return isChosen ? { ...tuned, temperature } : tuned;
  },

  recorded: (model) => model,
};

function unknownProvider(name: string): UsageError {
  return new UsageError(
    `Unknown provider "${name}". Name a model as provider/name, with one of: ${[...PROVIDERS, "agent"].join(", ")}.`,
  );
}
