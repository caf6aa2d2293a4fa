/** bench.toml: any flag under its name in snake case, named models and agents, and the sandbox's caps. */
import { existsSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { parse, TomlError } from "smol-toml";
import { z } from "zod";
import { Price, CommandSettings } from "../domain/calls/model.ts";
import { messageOf, UsageError } from "../domain/fault.ts";
import { Caps } from "../domain/settings.ts";
import { readText } from "../host/read-text.ts";
import { readAgentFiles } from "./agent-files.ts";
import { describeIssue, toSnake, explainUnknownKey } from "./config-mistakes.ts";
import { AgentTable, Flags, type NamedAgent, NamedModel, type Options } from "./options.ts";

const DEFAULT_FILE = "bench.toml";
const FLAGS = Flags.omit({ apiKey: true, config: true, trust: true }).shape;

export async function readConfigFile(given: string | undefined): Promise<Partial<Options>> {
  if (given === undefined && !existsSync(DEFAULT_FILE)) return {};
  const file = new ConfigFile(given ?? DEFAULT_FILE);
  const { models, caps, commands = {}, agents = {}, ...rest } = await file.parse();
  const tables = isTable(models) ? models : undefined;
  if (isTable(rest.model)) throw file.invalid("model", "must be text. A named model's table is [models.NAME]");
  const flags = file.table("", { ...rest, ...(!tables && models !== undefined && { models }) }, FLAGS, [
    "caps",
    "commands",
    "agents",
  ]);
  const named = await Promise.all(
    Object.entries(tables ?? {}).map(async ([name, table]) => [name, await file.model(name, table)] as const),
  );
  for (const key of ["out", "report", "store", "retryFailed", "resume"] as const) {
    const value = flags[key];
    if (value !== undefined && !value.includes("://")) flags[key] = file.resolvePath(value);
  }
  const isNamed = (name: string) => Object.hasOwn(tables ?? {}, name);
  if (flags.model && !isNamed(flags.model)) flags.model = file.modelName(flags.model);
  flags.models &&= flags.models.map((name) => file.modelName(name));
  return {
    ...flags,
    named: Object.fromEntries(named),
    commands: file.commands(commands),
    agents: await file.agents(agents),
    caps: file.table("caps.", caps ?? {}, Caps.shape),
  };
}

class ConfigFile {
  constructor(private readonly path: string) {}

  resolvePath(path: string): string {
    return isAbsolute(path) ? path : join(dirname(this.path), path);
  }

  async parse(): Promise<Record<string, unknown>> {
    try {
      return parse(await readText(this.path));
    } catch (error) {
      // The parser's message quotes the line, which may hold a secret.
      const cause =
        error instanceof TomlError
          ? `line ${error.line}, column ${error.column}: ${error.message.split("\n")[0]}`
          : messageOf(error);
      throw new UsageError(`${this.path} cannot be read: ${cause}`);
    }
  }

  async model(name: string, table: unknown): Promise<NamedModel> {
    const at = `models.${asKey(name)}.`;
    const model = this.table(at, table, { ...NamedModel.shape, price: z.unknown() });
    const price = model.price === undefined ? undefined : this.price(`${at}price`, model.price);
    const prompt = async (key: "systemPrompt" | "userPrompt") => {
      const path = model[key];
      if (path === undefined) return undefined;
      const text = await readText(this.resolvePath(path)).catch((error: unknown) => {
        throw this.invalid(at + toSnake(key), `must name a file that can be read: ${path}: ${messageOf(error)}`);
      });
      if (text.trim() === "") throw this.invalid(at + toSnake(key), `names ${path}, which is empty`);
      return text;
    };
    const [systemPrompt, userPrompt] = [await prompt("systemPrompt"), await prompt("userPrompt")];
    const alias = model.model ?? (name.startsWith("replay/") ? name : undefined);
    return { ...model, model: alias && this.modelName(alias), price, systemPrompt, userPrompt };
  }

  modelName(name: string): string {
    return name.replace(
      /^(replay\/)(.+)/s,
      (_, provider: string, folder: string) => provider + this.resolvePath(folder),
    );
  }

  private price(at: string, table: unknown): Price {
    return this.parseValue(at, Price, this.table(`${at}.`, table, Price.shape));
  }

  commands(tables: unknown): Record<string, CommandSettings> {
    if (!isTable(tables)) throw this.invalid("commands", "must be a table");
    const entries = Object.entries(tables).map(([name, table]) => {
      const { command, timeoutSecs = 3600 } = this.table(`commands.${name}.`, table, CommandSettings.shape);
      if (!command)
        throw this.invalid(`commands.${name}`, 'needs a command, such as command = ["python3", "translate.py"]');
      // It runs in an empty folder, where a relative path would lead nowhere.
      const isOurs = (word: string) =>
        /[./]/.test(word) && !/^\.+\/?$/.test(word) && existsSync(this.resolvePath(word));
      return [
        name,
        { command: command.map((word) => (isOurs(word) ? resolve(this.resolvePath(word)) : word)), timeoutSecs },
      ] as const;
    });
    return Object.fromEntries(entries);
  }

  async agents(tables: unknown): Promise<Record<string, NamedAgent>> {
    if (!isTable(tables)) throw this.invalid("agents", "must be a table");
    const entries = Object.entries(tables).map(async ([name, table]) => [name, await this.agent(name, table)] as const);
    return Object.fromEntries(await Promise.all(entries));
  }

  private async agent(name: string, table: unknown): Promise<NamedAgent> {
    const at = `agents.${asKey(name)}`;
    const { model, ...agent } = this.table(`${at}.`, table, AgentTable.shape);
    const { command, preset, version } = agent;
    if (model === undefined) throw this.invalid(at, 'needs a model, such as model = "openai/gpt-5.2"');
    if (command && preset) throw this.invalid(at, "has both a preset and a command. Give one of them");
    if (version !== undefined && (preset ?? "built-in") === "built-in") {
      throw this.invalid(`${at}.version`, "is only for a preset that is installed, such as codex");
    }
    if (!command) return { ...agent, model };
    const files = await readAgentFiles(command, dirname(this.path)).catch((error: unknown) => {
      throw this.invalid(`${at}.command`, `names files that cannot be copied in: ${messageOf(error)}`);
    });
    return { ...agent, model, files };
  }

  /** Only the keys that the table has, in camel case. */
  table<Shape extends z.core.$ZodShape>(at: string, table: unknown, shape: Shape, others: string[] = []) {
    if (!isTable(table)) throw this.invalid(at.slice(0, -1), "must be a table");
    const known = new Map(Object.entries(shape).map(([name, schema]) => [toSnake(name), { name, schema }]));
    const entries = Object.entries(table).map(([key, value]) => {
      const field = known.get(key);
      if (!field)
        throw this.invalid(
          at + key,
          explainUnknownKey(at, key, [...known.keys(), ...others], Object.keys(FLAGS).map(toSnake)),
        );
      return [field.name, this.parseValue(at + key, field.schema, value)];
    });
    return Object.fromEntries(entries) as Partial<z.infer<z.ZodObject<Shape>>>;
  }

  private parseValue<Schema extends z.core.$ZodType>(key: string, schema: Schema, value: unknown): z.infer<Schema> {
    const parsed = z.safeParse(schema, value);
    if (parsed.success) return parsed.data;
    const { below, what } = describeIssue(parsed.error);
    throw this.invalid(key + below, what);
  }

  invalid(key: string, what: string): UsageError {
    return new UsageError(`${this.path}: ${key} ${what}${/[.?]$/.test(what) ? "" : "."}`);
  }
}

const asKey = (name: string) => (/^[\w-]+$/.test(name) ? name : JSON.stringify(name));

function isTable(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
}
