import { UsageError } from "../domain/fault.ts";
import { readConfigFile } from "./config-file.ts";
import { Flags, type Options } from "./options.ts";

const dashed = (key: string) => `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** Flags beat a named model's own settings, which beat the rest of the file, which beats the defaults. */
export async function resolveOptions(
  given: Record<string, unknown>,
  from: "command line" | "library" = "command line",
): Promise<Options> {
  const nameOf = from === "library" ? String : dashed;
  const flags = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  const { config } = check(flags, nameOf);
  const {
    named = {},
    caps = {},
    commands = {},
    ...file
  } = from === "library" && config === undefined ? {} : await readConfigFile(config);
  if ("model" in flags || "models" in flags) file.model = file.models = undefined;
  if ("fromC" in flags || "fromC2rust" in flags) file.fromC = file.fromC2rust = undefined;
  if ("fresh" in flags || "retryFailed" in flags || "resume" in flags)
    file.fresh = file.retryFailed = file.resume = undefined;
  const unbeaten = Object.entries(named).map(([name, model]) => {
    const own = Object.entries(model).filter(([key]) => key === "model" || !(key in flags));
    return [name, Object.fromEntries(own)] as const;
  });
  const checked = check({ ...file, ...flags }, nameOf);
  const { resume, retryFailed = resume } = checked;
  if (resume !== undefined && resume !== retryFailed) {
    throw new UsageError(`${nameOf("resume")} is another name for ${nameOf("retryFailed")}. Give one of them.`);
  }
  return { ...checked, retryFailed, named: Object.fromEntries(unbeaten), caps, commands };
}

function check(flags: Record<string, unknown>, nameOf: (key: string) => string): Flags {
  const parsed = Flags.safeParse(flags);
  if (parsed.success) return parsed.data;
  const complaints = parsed.error.issues.map(({ path: [key = ""], message }) => {
    const value = key === "apiKey" ? "" : `, not ${JSON.stringify(flags[String(key)])}`;
    return `${nameOf(String(key))} ${message}${value}.`;
  });
  throw new UsageError(complaints.join("\n"));
}
