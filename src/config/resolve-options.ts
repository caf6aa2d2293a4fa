import { UsageError } from "../domain/fault.ts";
import { readConfigFile } from "./config-file.ts";
import { Flags, type NamedModel, type Options, toFlag } from "./options.ts";

type RawOptions = Record<string, unknown>;
/** How a message names an option: as a flag, or as a key of `TranslationConfig`. */
type OptionNamer = (key: string) => string;

/** The flags of a group answer one question, so any of them that is given sets aside all of the file's. */
const ALTERNATIVES: (keyof Flags)[][] = [
  ["model", "models"],
  ["fromC", "fromC2rust"],
  ["fresh", "retryFailed", "resume"],
];

/** Flags beat a named model's own settings, which beat the rest of the file, which beats the defaults. */
export async function resolveOptions(
  given: RawOptions,
  from: "command line" | "library" = "command line",
): Promise<Options> {
  const nameOf: OptionNamer = from === "library" ? String : toFlag;
  const flags = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  const { config } = checkFlags(flags, nameOf);

  const readsFile = from === "command line" || config !== undefined;
  const { named = {}, caps = {}, commands = {}, agents, ...fileFlags } = readsFile ? await readConfigFile(config) : {};
  for (const group of ALTERNATIVES) {
    if (!group.some((key) => key in flags)) continue;
    for (const key of group) fileFlags[key] = undefined;
  }

  const merged = checkFlags({ ...fileFlags, ...flags }, nameOf);
  const models = Object.entries(named).map(([name, model]) => [name, withoutOverridden(model, flags)] as const);
  return {
    ...merged,
    retryFailed: runToRetry(merged, nameOf),
    named: Object.fromEntries(models),
    caps,
    commands,
    agents,
  };
}

function checkFlags(flags: RawOptions, nameOf: OptionNamer): Flags {
  const parsed = Flags.safeParse(flags);
  if (parsed.success) return parsed.data;
  const messages = parsed.error.issues.map(({ path: [key = ""], message }) => {
    const value = key === "apiKey" ? "" : `, not ${JSON.stringify(flags[String(key)])}`;
    return `${nameOf(String(key))} ${message}${value}.`;
  });
  throw new UsageError(messages.join("\n"));
}

/** Its `model` says what the name stands for, which is not what `--model` says. */
function withoutOverridden(model: NamedModel, flags: RawOptions): NamedModel {
  return Object.fromEntries(Object.entries(model).filter(([key]) => key === "model" || !(key in flags)));
}

function runToRetry({ resume, retryFailed }: Flags, nameOf: OptionNamer): string | undefined {
  if (resume !== undefined && retryFailed !== undefined && resume !== retryFailed) {
    throw new UsageError(`${nameOf("resume")} is another name for ${nameOf("retryFailed")}. Give one of them.`);
  }
  return retryFailed ?? resume;
}
