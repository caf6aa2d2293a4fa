/** What the C's own build files do not say about how it is built: `build.json`, and CMake's presets. */
import { posix } from "node:path";
import { z } from "zod";
import type { File } from "../domain/files.ts";
import type { ProgramReader } from "./program-reader.ts";

/** Beside `test_case/`. */
export const BUILD_FILE = "build.json";

const Word = z.string().regex(/^[^\0]+$/, "is empty, or holds a NUL");
const BuildFile = z.strictObject({ cflags: z.array(Word).optional(), binary: Word.optional() });
type BuildFile = z.infer<typeof BuildFile>;

export function readBuildFile(reader: ProgramReader): BuildFile {
  if (!reader.has(BUILD_FILE)) return {};
  return reader.parse(BUILD_FILE, (text) => BuildFile.parse(JSON.parse(text)));
}

/** Nothing if there is nothing to say. */
export function buildFileText({ cflags = [], binary }: BuildFile): string | undefined {
  if (cflags.length === 0 && binary === undefined) return undefined;
  return `${JSON.stringify({ cflags: cflags.length > 0 ? cflags : undefined, binary }, undefined, 2)}\n`;
}

const Value = z.union([
  z.string(),
  z.number().transform(String),
  z.boolean().transform((on) => (on ? "TRUE" : "FALSE")),
]);
const Preset = z.object({
  name: z.string(),
  inherits: z.union([z.array(z.string()), z.string().transform((name) => [name])]).default([]),
  /** Null unsets an inherited variable. */
  cacheVariables: z
    .record(z.string(), z.union([Value, z.object({ value: Value }).transform(({ value }) => value), z.null()]))
    .default({}),
});
type Preset = z.infer<typeof Preset>;
const PresetsFile = z.object({
  include: z.array(z.string()).default([]),
  configurePresets: z.array(Preset).default([]),
});

/** The variables of the preset `test`, and the files read for them: `path` and those that it includes. */
export function readPresets(reader: ProgramReader, path: string): { variables: Record<string, string>; files: File[] } {
  const files: File[] = [];
  const presets = new Map<string, Preset>();
  const paths = new Set([path]);
  for (const next of paths) {
    if (reader.leadsToAnswers(next)) throw reader.broken(next, "leads to a test vector");
    const { include, configurePresets } = reader.parse(next, (content) => {
      files.push({ path: next, content });
      return PresetsFile.parse(JSON.parse(content));
    });
    for (const preset of configurePresets) presets.set(preset.name, preset);
    for (const included of include) paths.add(posix.join(posix.dirname(next), included));
  }

  const resolved = new Map<string, Preset["cacheVariables"]>();
  const resolveVariables = (name: string, heirs: string[]): Preset["cacheVariables"] => {
    const preset = presets.get(name);
    if (!preset) throw reader.broken(path, `the preset "${heirs.at(-1)}" inherits from "${name}", which is not there`);
    if (heirs.includes(name)) throw reader.broken(path, `the preset "${name}" inherits from itself`);
    // Of two parents, the earlier wins.
    const variables =
      resolved.get(name) ??
      preset.inherits.reduce(
        (own, parent) => ({ ...resolveVariables(parent, [...heirs, name]), ...own }),
        preset.cacheVariables,
      );
    resolved.set(name, variables);
    return variables;
  };
  const variables = Object.entries(presets.has("test") ? resolveVariables("test", []) : {}).flatMap(([name, value]) =>
    value === null ? [] : [[name, value.replaceAll("${presetName}", "test")] as const],
  );
  return { variables: Object.fromEntries(variables), files };
}
