/** bench.toml: any flag under its name in snake case, named models, and the sandbox's caps. */
import { existsSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { closest, distance } from "fastest-levenshtein";
import { parse, TomlError } from "smol-toml";
import { z } from "zod";
import { messageOf, UsageError } from "../domain/fault.ts";
import { Price, Translator } from "../domain/model.ts";
import { Caps } from "../domain/settings.ts";
import { Flags, NamedModel, type Options } from "./options.ts";
import { readText } from "./text.ts";

const DEFAULT_FILE = "bench.toml";

const toSnake = (key: string) => key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

export async function readConfigFile(given: string | undefined): Promise<Partial<Options>> {
  if (given === undefined && !existsSync(DEFAULT_FILE)) return {};
  const file = new ConfigFile(given ?? DEFAULT_FILE);
  const { models, caps, commands = {}, ...rest } = await file.parse();
  const tables = isTable(models) ? models : undefined;
  const shape = Flags.omit({ apiKey: true, config: true }).shape;
  const flags = file.table("", { ...rest, ...(!tables && models !== undefined && { models }) }, shape, [
    "caps",
    "commands",
  ]);
  const named = await Promise.all(
    Object.entries(tables ?? {}).map(
      async ([name, table]) => [name, await file.model(`models.${name}.`, table)] as const,
    ),
  );
  for (const key of ["out", "report", "store", "resume"] as const) {
    const value = flags[key];
    if (value !== undefined && !value.includes("://")) flags[key] = file.beside(value);
  }
  return {
    ...flags,
    named: Object.fromEntries(named),
    commands: file.commands(commands),
    caps: file.table("caps.", caps ?? {}, Caps.shape),
  };
}

class ConfigFile {
  constructor(private readonly path: string) {}

  beside(path: string): string {
    return isAbsolute(path) ? path : join(dirname(this.path), path);
  }

  async parse(): Promise<Record<string, unknown>> {
    try {
      return parse(await readText(this.path));
    } catch (error) {
      // The parser's message quotes the line, which may hold a secret.
      const cause =
        error instanceof TomlError ? `line ${error.line}: ${error.message.split("\n")[0]}` : messageOf(error);
      throw new UsageError(`${this.path} cannot be read: ${cause}`);
    }
  }

  async model(at: string, table: unknown): Promise<NamedModel> {
    const model = this.table(at, table, { ...NamedModel.shape, price: z.unknown() });
    const price = model.price === undefined ? undefined : this.table(`${at}price.`, model.price, Price.shape);
    const prompt = async (key: "systemPrompt" | "userPrompt") => {
      const path = model[key];
      return path === undefined
        ? undefined
        : readText(this.beside(path)).catch((error: unknown) => {
            throw this.mistake(at + toSnake(key), `names a file that cannot be read: ${messageOf(error)}`);
          });
    };
    const whole = NamedModel.safeParse({
      ...model,
      price,
      systemPrompt: await prompt("systemPrompt"),
      userPrompt: await prompt("userPrompt"),
    });
    if (whole.success) return whole.data;
    const [issue] = whole.error.issues;
    throw this.mistake(
      at + (issue?.path.map((part) => toSnake(String(part))).join(".") ?? ""),
      `is wrong: ${issue?.message}`,
    );
  }

  commands(tables: unknown): Record<string, Translator> {
    if (!isTable(tables)) throw this.mistake("commands", "must be a table");
    const entries = Object.entries(tables).map(([name, table]) => {
      const { command, timeoutSecs = 3600 } = this.table(`commands.${name}.`, table, Translator.shape);
      if (!command)
        throw this.mistake(`commands.${name}`, 'needs a command, such as command = ["python3", "translate.py"]');
      // It runs in an empty folder, where a relative path would lead nowhere.
      const isOurs = (word: string) => /[./]/.test(word) && !/^\.+\/?$/.test(word) && existsSync(this.beside(word));
      return [
        name,
        { command: command.map((word) => (isOurs(word) ? resolve(this.beside(word)) : word)), timeoutSecs },
      ] as const;
    });
    return Object.fromEntries(entries);
  }

  /** Only the keys that the table has, in camel case. */
  table<Shape extends z.core.$ZodShape>(at: string, table: unknown, shape: Shape, others: string[] = []) {
    if (!isTable(table)) throw this.mistake(at.slice(0, -1), "must be a table");
    const known = new Map(Object.entries(shape).map(([name, schema]) => [toSnake(name), { name, schema }]));
    const entries = Object.entries(table).map(([key, value]) => {
      const field = known.get(key);
      if (!field) throw this.mistake(at + key, unknownKey(key, [...known.keys(), ...others]));
      const parsed = z.safeParse(field.schema, value);
      if (!parsed.success) throw this.mistake(at + key, complaint(parsed.error));
      return [field.name, parsed.data];
    });
    return Object.fromEntries(entries) as Partial<z.infer<z.ZodObject<Shape>>>;
  }

  private mistake(key: string, what: string): UsageError {
    return new UsageError(`${this.path}: ${key} ${what}${/[.?]$/.test(what) ? "" : "."}`);
  }
}

function unknownKey(key: string, known: string[]): string {
  if (/^api[_-]?key$/i.test(key)) return "must not be in a file. Keys come from the environment or --api-key";
  const likely = closest(key, known);
  return `is not a setting. ${distance(key, likely) <= Math.max(2, key.length / 2) ? `Did you mean ${likely}?` : `These are: ${known.join(", ")}`}`;
}

function complaint({ issues: [issue] }: z.ZodError): string {
  return issue?.message.startsWith("must") ? issue.message : `is wrong: ${issue?.message}`;
}

function isTable(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
}
