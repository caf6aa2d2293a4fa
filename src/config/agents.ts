/** From `agent/NAME` or `agent/<provider>/<model>` to an agent's settings. */
import { type AgentSettings, PRESETS } from "../domain/agents/agent.ts";
import type { Model } from "../domain/calls/model.ts";
import { UsageError } from "../domain/fault.ts";
import { fingerprint } from "../store/hash.ts";
import type { ModelOptions, NamedAgent } from "./options.ts";

export const AGENT_PREFIX = "agent/";

const DEFAULT_MAX_CALLS = 100;
const DEFAULT_TIMEOUT_SECS = 1800;

export function lookUpAgent(typed: string, options: ModelOptions): { modelName: string; agent: AgentSettings } {
  const name = typed.slice(AGENT_PREFIX.length);
  const table = findAgentTable(name, options);
  const { model, command, files = [], preset = "built-in", maxCost } = table;
  if (model.startsWith(AGENT_PREFIX)) throw new UsageError(`${typed} needs a plain model, and ${model} is an agent.`);

  const identity = command
    ? { name, version: fingerprint([command, files]).slice(0, 12), command, files }
    : { name: preset, version: table.version ?? PRESETS[preset].version, preset };
  const { maxCalls = DEFAULT_MAX_CALLS, timeoutSecs = DEFAULT_TIMEOUT_SECS } = table;
  return { modelName: model, agent: { ...identity, maxCalls, timeoutSecs, ...(maxCost !== undefined && { maxCost }) } };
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
