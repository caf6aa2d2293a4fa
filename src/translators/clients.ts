/** The client through which each kind of translator is asked. */
import { UsageError } from "../domain/fault.ts";
import type { LlmClient } from "../domain/calls/llm.ts";
import type { CommandSettings, Model } from "../domain/calls/model.ts";
import type { Program } from "../domain/program.ts";
import { OWN_CLIENT, type TranslatorKind, translatorOf } from "../domain/calls/translator.ts";
import { clientFor, PROVIDER_NAMES } from "../models/providers/index.ts";
import { type Relay, relayFor } from "../models/relay/index.ts";
import { commandClient } from "./command-client.ts";

/** An agent's has the relay that takes its calls. */
type Client = LlmClient & { relay?: Relay };

export type ClientFor = (model: Model, program: Program) => Client;

/** What this process was given, and no run stores. */
export interface ClientSettings {
  apiKey?: string;
  commands: Record<string, CommandSettings>;
  clients?: Record<string, LlmClient>;
}

/** Throws a `UsageError` if this process lacks what the model needs. Makes no call. */
type Connect = (model: Model, settings: ClientSettings, trusted: Model[]) => (program: Program) => Client;

const CONNECT: Record<TranslatorKind, Connect> = {
  chat(model, { apiKey, clients = {} }) {
    const client = model.provider === OWN_CLIENT ? clients[model.id] : clientFor(model, { env: process.env, apiKey });
    if (!client) {
      throw new UsageError(`${model.name} is a program's own LlmClient. Run that program again to continue.`);
    }
    return () => client;
  },

  command(model, { commands }, trusted) {
    const configured = new Map(Object.entries(commands)).get(model.id);
    const command = configured ?? trusted.find(({ name }) => name === model.name)?.translator;
    if (!command) throw new UsageError(`Its bench.toml has no [commands.${model.id}].`);
    return (program) => commandClient(command, program);
  },

  agent(model, { apiKey }) {
    const access = { env: process.env, apiKey };
    const plain = clientFor(model, access);
    const client: Client = { complete: (request) => plain.complete(request), relay: relayFor(model, access) };
    return () => client;
  },

  recorded({ name }) {
    throw new UsageError(`${name} is never called: its replies are stored with the run.`);
  },
};

/**
 * Refuses a missing key now, before any model is called. A run's own record of a command is trusted only for the
 * models given here, so a cluster's worker runs none but those of its own bench.toml.
 */
export function clientsFor(models: Model[], settings: ClientSettings): ClientFor {
  const called = models.filter((model) => translatorOf(model).isCalled);
  const hosted = called.filter(({ provider }) => PROVIDER_NAMES.includes(provider));
  const servers = [...new Set(hosted.map(({ provider, baseUrl }) => baseUrl ?? provider))];
  if (settings.apiKey && servers.length > 1) {
    throw new UsageError(`--api-key would go to ${servers.join(" and ")}. Set each provider's own variable instead.`);
  }
  const connect = (model: Model) => CONNECT[translatorOf(model).kind](model, settings, called);
  called.forEach(connect);
  // A client is kept, since it learns what its server takes.
  const connected = new WeakMap<Model, ReturnType<Connect>>();
  return (model, program) => {
    const clientOf = connected.get(model) ?? connect(model);
    connected.set(model, clientOf);
    return clientOf(program);
  };
}
