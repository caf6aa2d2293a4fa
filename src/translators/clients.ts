/** The client through which each kind of contestant is asked. */
import type { LlmClient } from "../domain/calls/llm.ts";
import { type CalledModel, type CommandSettings, isCalled, isHosted, type Model } from "../domain/calls/model.ts";
import { UsageError } from "../domain/fault.ts";
import type { Program } from "../domain/program.ts";
import { clientFor } from "../models/providers/index.ts";
import { type Relay, createRelay } from "../models/relay/index.ts";
import { commandClient } from "./command-client.ts";

/** An agent's has the relay that takes its calls. */
type ContestantClient = LlmClient & { relay?: Relay };

export type ClientFor = (model: Model, program: Program) => ContestantClient;

/** What this process was given, and no run stores. */
export interface ClientSettings {
  apiKey?: string;
  commands: Record<string, CommandSettings>;
  clients?: Record<string, LlmClient>;
}

/** Throws a `UsageError` if this process lacks what the contestant needs. Makes no call. */
function connect(
  model: CalledModel,
  settings: ClientSettings,
  trusted: Model[],
): (program: Program) => ContestantClient {
  const access = { env: process.env, apiKey: settings.apiKey };
  switch (model.kind) {
    case "model": {
      const client = clientFor(model, access);
      return () => client;
    }
    case "agent": {
      const plain = clientFor(model, access);
      const client: ContestantClient = {
        complete: (request) => plain.complete(request),
        relay: createRelay(model, access),
      };
      return () => client;
    }
    case "client": {
      const client = settings.clients?.[model.id];
      if (client) return () => client;
      throw new UsageError(`${model.name} is a program's own LlmClient. Run that program again to continue.`);
    }
    case "command": {
      const configured = new Map(Object.entries(settings.commands)).get(model.id);
      const isTrusted = trusted.some(({ name }) => name === model.name);
      const command = configured ?? (isTrusted ? model.translator : undefined);
      if (command) return (program) => commandClient(command, program);
      throw new UsageError(`Its bench.toml has no [commands.${model.id}].`);
    }
  }
}

/**
 * Refuses a missing key now, before any model is called. A run's own record of a command is trusted only for the
 * models given here, so a cluster's worker runs none but those of its own bench.toml.
 */
export function clientsFor(models: Model[], settings: ClientSettings): ClientFor {
  const called = models.filter(isCalled);
  const servers = [...new Set(called.filter(isHosted).map(({ provider, baseUrl }) => baseUrl ?? provider))];
  if (settings.apiKey && servers.length > 1) {
    throw new UsageError(`--api-key would go to ${servers.join(" and ")}. Set each provider's own variable instead.`);
  }
  for (const model of called) connect(model, settings, called);
  // A client is kept, since it learns what its server takes.
  const connected = new WeakMap<Model, (program: Program) => ContestantClient>();
  return (model, program) => {
    if (!isCalled(model)) throw new UsageError(`${model.name} is never called: its replies are stored with the run.`);
    const clientOf = connected.get(model) ?? connect(model, settings, called);
    connected.set(model, clientOf);
    return clientOf(program);
  };
}
