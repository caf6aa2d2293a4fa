/** From the names that the user typed to contestants. */
import { distance } from "fastest-levenshtein";
import { type AgentSettings, PRESETS } from "../domain/agents/agent.ts";
import { type AgentModel, type HostedModel, isCalled, Model, type PlainModel } from "../domain/calls/model.ts";
import type { Notify } from "../domain/events.ts";
import { UsageError } from "../domain/fault.ts";
import { requireBatchApi } from "../models/batches/batch-client.ts";
import { PROVIDER_NAMES } from "../models/providers/index.ts";
import { takesTemperature, wantsDefaultTemperature } from "../models/providers/model-families.ts";
import { fingerprint } from "../store/hash.ts";
import type { ModelOptions, NamedAgent, NamedModel } from "./options.ts";

const DEFAULT_MODEL = "gpt-5.2";
const DEFAULT_TEMPERATURE = 0.2;

const AGENT_PREFIX = "agent/";
/** A limit that the user does not set grows with the program. */
const DEFAULT_CALLS = { maxCalls: 100, callsPerLines: 500 };
const DEFAULT_TIME = { timeoutSecs: 1800, secsPerLines: 500 };

/** What a typed name stands for, with its table in bench.toml, which wins over the flags. */
interface Lookup {
  names: Pick<Model, "name" | "provider" | "id">;
  table: Omit<NamedModel, "model" | "batch">;
  batch: boolean | undefined;
}

type PrefixedKind = Exclude<Model["kind"], "model" | "agent" | "client">;

/** The kinds that a user names as `KIND/ID`. Each row throws a `UsageError` for an id that it cannot use. */
const PREFIXED_KINDS: Record<PrefixedKind, (lookup: Lookup, options: ModelOptions) => Model> = {
  replay: ({ names }) => ({ kind: "replay", ...names }),

  baseline({ names }) {
    if (names.id !== "c2rust") throw new UsageError(`The only baseline is baseline/c2rust, not baseline/${names.id}.`);
    return { kind: "baseline", ...names };
  },

  command({ names, table }, { commands, requestsPerMinute }) {
    const translator = new Map(Object.entries(commands)).get(names.id);
    if (!translator) throw new UsageError(`command/${names.id} needs a table [commands.${names.id}] in bench.toml.`);
    return { kind: "command", ...names, requestsPerMinute, ...table, translator };
  },
};

const isPrefixedKind = (provider: string): provider is PrefixedKind => Object.hasOwn(PREFIXED_KINDS, provider);

const PROVIDERS = [...PROVIDER_NAMES, ...Object.keys(PREFIXED_KINDS)];

export function resolveModels(options: ModelOptions, notify: Notify): Model[] {
  if (options.models && options.model) throw new UsageError("Give either --model or --models, not both.");
  if (options.provider && !PROVIDERS.includes(options.provider)) throw unknownProvider(options.provider);
  // With no model named, the contestants are the library user's own, else those of bench.toml.
  const names = options.models ?? (options.model ? [options.model] : Object.keys(options.clients ?? {}));
  if (names.length === 0) names.push(...namedContestants(options));
  if (names.length === 0 && options.provider && options.provider !== "openai") {
    throw new UsageError(`--provider ${options.provider} needs a --model: the default, ${DEFAULT_MODEL}, is OpenAI's.`);
  }
  if (names.length === 0) names.push(DEFAULT_MODEL);
  // Parsing drops the settings that a kind has no use for, as reading the stored run will.
  const models = names.map((name) => Model.parse(resolveModel(name, options, notify)));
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

function parseName(typed: string, given: string | undefined): Lookup["names"] {
  const [, prefix, rest = ""] = /^([^/]*)\/(.*)$/s.exec(typed) ?? [];
  if (typed.startsWith(AGENT_PREFIX)) {
    throw new UsageError(`${typed} is no model for a table of [models]. An agent's table is [agents.NAME].`);
  }
  const prefixed = prefix !== undefined && PROVIDERS.includes(prefix);
  if (prefix !== undefined && !prefixed && !given) throw unknownProvider(prefix);
  const [provider, id] = prefixed
    ? [prefix, rest]
    : [given ?? (typed.startsWith("claude") ? "anthropic" : "openai"), typed];
  if (id === "") throw new UsageError(`"${typed}" names no model. Write it as ${provider}/NAME.`);
  return { name: `${provider}/${id}`, provider, id };
}

function resolveModel(typed: string, options: ModelOptions, notify: Notify): Model {
  if (Object.hasOwn(options.clients ?? {}, typed)) {
    const { batch = options.batch, ...table } = options.named[typed] ?? {};
    return withBatch({ ...table, kind: "client", name: typed, provider: "client", id: typed }, batch);
  }
  if (typed.startsWith(AGENT_PREFIX) && !Object.hasOwn(options.named, typed)) return agentModel(typed, options, notify);

  const lookup = lookUp(typed, options, notify);
  const { provider } = lookup.names;
  if (isPrefixedKind(provider)) return withBatch(PREFIXED_KINDS[provider](lookup, options), lookup.batch);
  return withBatch(plainModel(lookup, options, notify), lookup.batch);
}

function plainModel(lookup: Lookup, options: ModelOptions, notify: Notify): PlainModel {
  const model = hostedModel(lookup, options, notify);
  const getsDefault = model.temperature === undefined && wantsDefaultTemperature(model);
  return { kind: "model", ...model, ...(getsDefault && { temperature: DEFAULT_TEMPERATURE }) };
}

/** It gets no default temperature, which a model that the agent tells to think would refuse. */
function agentModel(typed: string, options: ModelOptions, notify: Notify): AgentModel {
  const { modelName, agent } = lookUpAgent(typed, options);
  const lookup = lookUp(modelName, options, notify);
  if (isPrefixedKind(lookup.names.provider)) {
    throw new UsageError(`${typed} needs a provider's model, and ${modelName} is none.`);
  }
  if (lookup.batch) {
    throw new UsageError(
      `${typed} cannot use --batch, as each of its calls waits for the one before. Give batch = true to the other models alone, in bench.toml.`,
    );
  }
  const names = { ...lookup.names, name: typed };
  return { kind: "agent", ...hostedModel({ ...lookup, names }, options, notify), agent };
}

function lookUpAgent(typed: string, options: ModelOptions): { modelName: string; agent: AgentSettings } {
  const name = typed.slice(AGENT_PREFIX.length);
  const table = findAgentTable(name, options);
  const { model, command, files = [], preset = "built-in", maxCalls, maxCost, timeoutSecs } = table;
  if (model.startsWith(AGENT_PREFIX)) throw new UsageError(`${typed} needs a plain model, and ${model} is an agent.`);

  const identity = command
    ? { name, version: fingerprint([command, files]).slice(0, 12), command, files }
    : { name: preset, version: table.version ?? PRESETS[preset].version, preset };
  const limits = {
    ...(maxCalls === undefined ? DEFAULT_CALLS : { maxCalls }),
    ...(timeoutSecs === undefined ? DEFAULT_TIME : { timeoutSecs }),
    ...(maxCost !== undefined && { maxCost }),
  };
  return { modelName: model, agent: { ...identity, ...limits } };
}

/** The name of the table in `[models]` that may give a contestant's price and pace. An agent has its model's. */
export function modelTableName({ kind, name }: Model, { agents = {} }: Pick<ModelOptions, "agents">): string {
  if (kind !== "agent") return name;
  const short = name.slice(AGENT_PREFIX.length);
  return agents[short]?.model ?? short;
}

/** A model's name stands for the built-in agent with that model. */
function findAgentTable(name: string, { agents = {}, named, provider }: ModelOptions): NamedAgent {
  const table = new Map(Object.entries(agents)).get(name);
  if (table) return table;
  if (name.includes("/") || Object.hasOwn(named, name) || (provider && name !== "")) return { model: name };
  const known = Object.keys(agents).join(", ");
  throw new UsageError(
    `agent/${name} needs a table [agents.${name || "NAME"}] in bench.toml${known && `, which has ${known}`}. For the built-in agent, write agent/PROVIDER/MODEL.`,
  );
}

function hostedModel({ names, table }: Lookup, options: ModelOptions, notify: Notify): HostedModel {
  const { maxTokens, reasoningEffort, requestsPerMinute } = options;
  const { temperature = options.temperature, ...settings } = table;
  const model = { ...names, maxTokens, reasoningEffort, requestsPerMinute, ...settings };
  if (temperature === undefined) return model;
  if (takesTemperature(model)) return { ...model, temperature };
  notify(`Warning: ${model.name} does not take a temperature, so it is left out.`);
  return model;
}

function lookUp(typed: string, options: ModelOptions, notify: Notify): Lookup {
  const named = new Map(Object.entries(options.named));
  // OpenRouter's own ids begin with a maker's name, which may also be one of our providers.
  const isRouted = options.provider === "openrouter" && /^(openai|anthropic)\//.test(typed);
  const parsed = parseName(named.get(typed)?.model ?? (isRouted ? `openrouter/${typed}` : typed), options.provider);
  const meant = [...named.keys()].find((name) => !name.includes("/") && distance(name, typed) <= 2);
  if (meant && !named.has(typed) && !typed.includes("/")) {
    notify(`Warning: ${typed} is not a named model, so it is taken as ${parsed.name}. Did you mean ${meant}?`);
  }
  const { model: alias, batch = options.batch, ...table } = named.get(typed) ?? named.get(parsed.name) ?? {};
  return { names: { ...parsed, name: named.has(typed) ? typed : parsed.name }, table, batch };
}

/** A replay or the baseline makes no calls, so it may take part in a batched run. */
function withBatch(model: Model, batch: boolean | undefined): Model {
  if (!batch || !isCalled(model)) return model;
  requireBatchApi(model);
  return { ...model, batch };
}

function unknownProvider(name: string): UsageError {
  return new UsageError(
    `Unknown provider "${name}". Name a model as provider/name, with one of: ${[...PROVIDERS, "agent"].join(", ")}.`,
  );
}
