/**
 * bench.toml: any flag under its name in snake case, named models and agents, and the sandbox's caps.
 * No message quotes a value, which may be a secret.
 */
import { existsSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { closest, distance } from "fastest-levenshtein";
import { parse, TomlError } from "smol-toml";
import { z } from "zod";
import { Price, CommandSettings } from "../domain/calls/model.ts";
import { messageOf, UsageError } from "../domain/fault.ts";
import { Caps } from "../domain/settings.ts";
import { readText } from "../host/read-text.ts";
import { readAgentFiles } from "./agent-files.ts";
import { AgentTable, Flags, type NamedAgent, NamedModel, type Options } from "./options.ts";

const DEFAULT_FILE = "bench.toml";
const FLAGS = Flags.omit({ apiKey: true, config: true, trust: true }).shape;
const TABLES = ["caps", "commands", "agents"];

export async function readConfigFile(given: string | undefined): Promise<Partial<Options>> {
  if (given === undefined && !existsSync(DEFAULT_FILE)) return {};
  const file = new ConfigFile(given ?? DEFAULT_FILE);
  const { caps = {}, commands = {}, agents = {}, ...rest } = await file.parse();
  if (isTable(rest.model)) throw file.invalid("model", "must be text. A named model's table is [models.NAME]");
  // `models` is either the flag or the tables of named models.
  const models = isTable(rest.models) ? rest.models : {};
  if (isTable(rest.models)) delete rest.models;

  const flags = file.table("", rest, FLAGS, TABLES);
  for (const key of ["out", "report", "store", "retryFailed", "resume"] as const) {
    const value = flags[key];
    if (value !== undefined && !value.includes("://")) flags[key] = file.resolvePath(value);
  }
  if (flags.model && !Object.hasOwn(models, flags.model)) flags.model = file.modelName(flags.model);
  flags.models &&= flags.models.map((name) => file.modelName(name));
  return {
    ...flags,
    named: await file.namedTables("models", models, (at, table, name) => file.model(at, table, name)),
    commands: await file.namedTables("commands", commands, (at, table) => file.command(at, table)),
    agents: await file.namedTables("agents", agents, (at, table) => file.agent(at, table)),
    caps: file.table("caps.", caps, Caps.shape),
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

  /** Reads each `[key.NAME]`. `at` is that path, for messages. */
  async namedTables<T>(key: string, tables: unknown, read: (at: string, table: unknown, name: string) => T) {
    if (!isTable(tables)) throw this.invalid(key, "must be a table");
    const entries: [string, Awaited<T>][] = [];
    for (const [name, table] of Object.entries(tables)) {
      const written = /^[\w-]+$/.test(name) ? name : JSON.stringify(name);
      entries.push([name, await read(`${key}.${written}`, table, name)]);
    }
    return Object.fromEntries(entries);
  }

  async model(at: string, table: unknown, name: string): Promise<NamedModel> {
    const model = this.table(`${at}.`, table, { ...NamedModel.shape, price: z.unknown() });
    const price = model.price === undefined ? undefined : this.price(`${at}.price`, model.price);
    const prompt = async (key: "systemPrompt" | "userPrompt") => {
      const path = model[key];
      if (path === undefined) return undefined;
      const text = await readText(this.resolvePath(path)).catch((error: unknown) => {
        throw this.invalid(`${at}.${toSnake(key)}`, `must name a file that can be read: ${path}: ${messageOf(error)}`);
      });
      if (text.trim() === "") throw this.invalid(`${at}.${toSnake(key)}`, `names ${path}, which is empty`);
      return text;
    };
    const [systemPrompt, userPrompt] = [await prompt("systemPrompt"), await prompt("userPrompt")];
    const alias = model.model ?? (name.startsWith("replay/") ? name : undefined);
    return { ...model, model: alias && this.modelName(alias), price, systemPrompt, userPrompt };
  }

  modelName(name: string): string {
    const folder = /^replay\/(.+)/s.exec(name)?.[1];
    return folder ? `replay/${this.resolvePath(folder)}` : name;
  }

  private price(at: string, table: unknown): Price {
    return this.parseValue(at, Price, this.table(`${at}.`, table, Price.shape));
  }

  command(at: string, table: unknown): CommandSettings {
    const { command, timeoutSecs = 3600 } = this.table(`${at}.`, table, CommandSettings.shape);
    if (!command) throw this.invalid(at, 'needs a command, such as command = ["python3", "translate.py"]');
    // It runs in an empty folder, where a relative path would lead nowhere.
    const isOurs = (word: string) => /[./]/.test(word) && !/^\.+\/?$/.test(word) && existsSync(this.resolvePath(word));
    return { command: command.map((word) => (isOurs(word) ? resolve(this.resolvePath(word)) : word)), timeoutSecs };
  }

  async agent(at: string, table: unknown): Promise<NamedAgent> {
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
      if (!field) throw this.invalid(at + key, explainUnknownKey(at, key, [...known.keys(), ...others]));
      return [field.name, this.parseValue(at + key, field.schema, value)];
    });
    return Object.fromEntries(entries) as Partial<z.infer<z.ZodObject<Shape>>>;
  }

  private parseValue<Schema extends z.core.$ZodType>(key: string, schema: Schema, value: unknown): z.infer<Schema> {
    const parsed = z.safeParse(schema, value);
    if (parsed.success) return parsed.data;
    const { path = [], message = "" } = parsed.error.issues[0] ?? {};
    const at = [key, ...path].join(".");
    if (message.endsWith("received undefined")) throw this.invalid(at, "is missing");
    throw this.invalid(at, message.startsWith("must") ? message : `is wrong: ${message}`);
  }

  invalid(key: string, what: string): UsageError {
    return new UsageError(`${this.path}: ${key} ${what}${/[.?]$/.test(what) ? "" : "."}`);
  }
}

function isTable(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

const toSnake = (key: string) => key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

const MODEL_SETTINGS = ["temperature", "max_tokens", "reasoning_effort", "price", "base_url", "api_key_env", "api"];
const SECRET = /(^|[_-])(api[_-]?key|key|token|secret|password)$/i;

/** `at` is the table's path with its closing dot. */
function explainUnknownKey(at: string, key: string, known: string[]): string {
  const likely = closest(toSnake(key.replace(/^[A-Z_]+$/, (whole) => whole.toLowerCase())), known);
  const slip = distance(key.toLowerCase(), likely);
  if (SECRET.test(key) && slip > 1) {
    return "must not be in a file. Keys come from the environment or --api-key; a model's api_key_env names a variable";
  }
  if (at.startsWith("agents.") && MODEL_SETTINGS.includes(key)) {
    return 'is a setting of its model. Give it in a table [models.NAME], and here write model = "NAME"';
  }
  if (at && Object.keys(FLAGS).map(toSnake).includes(key))
    return "belongs at the top of the file, above the first [table]";
  const [, table, name] = /^(models|agents)\.([^.]+\.)$/.exec(at) ?? [];
  if (table && /^\d/.test(key)) return `is not a setting. A name with a dot needs quotes: [${table}."${name}${key}"]`;
  const isNear = slip <= Math.max(2, key.length / 2);
  return `is not a setting. ${isNear ? `Did you mean ${likely}?` : `These are: ${known.join(", ")}`}`;
}
