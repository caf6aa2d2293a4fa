/** Reads a program's C, with its `build.json` and CMake's presets. */
import { posix } from "node:path";
import { z } from "zod";
import { bytesOf, createCodeFile, type File } from "../domain/files.ts";
import type { OriginalC } from "../domain/program.ts";
import { decodeText, isWideText, WIDE_TEXT } from "../domain/text/encoding.ts";
import { readBuildFile, readRecipeFiles } from "./build-file.ts";
import type { Entry, ProgramReader } from "./program-reader.ts";
import { snapshot } from "./snapshot.ts";

const PRESETS = "CMakePresets.json";
const BUILD_OUTPUT =
  /^(build-ninja|CMakeFiles|CMakeCache\.txt|cmake_install\.cmake|build\.ninja|compile_commands\.json|a\.out)$|\.(o|gch|gcda|gcno)$/;
const SOURCE = /\.(c|h|inc|inl)(\.in)?$/i;
const NEVER_SOURCE = /(^|\/)(test_harness\/|CMakeLists\.txt$|CMake\w*Presets\.json$)|\.cmake$/i;
const INCLUDE = /^[ \t]*#[ \t]*include[ \t]*["<]([^">\n]+)[">]/gm;

export const isBuildOutput = (reader: ProgramReader, entry: Entry): boolean =>
  BUILD_OUTPUT.test(entry.name) || reader.holds(entry, "CMakeCache.txt") || reader.holds(entry, "CACHEDIR.TAG");

export function readOriginalC(reader: ProgramReader): OriginalC | undefined {
  if (!reader.has("test_case")) return undefined;
  const settings = readBuildFile(reader);
  if (settings.recipe) {
    return { files: readRecipeFiles(reader, settings.recipe), variables: {}, outerFiles: [], ...settings };
  }
  const saved = snapshot(reader, "test_case", (entry) => isBuildOutput(reader, entry));
  if (saved.length === 0) return undefined;
  // A file of any name is code if the C includes it.
  const source = new Set(cSource(saved));
  const files = saved.map((file) => (source.has(file) ? createCodeFile(file.path, bytesOf(file)) : file));
  const wide = files.find(({ path, content }) => SOURCE.test(path) && isWideText(content));
  if (wide) throw reader.broken(`test_case/${wide.path}`, WIDE_TEXT);

  const presets = readAnyPresets(reader);
  const lists = ["CMakeLists.txt"]
    .filter((path) => reader.has(path) && !reader.leadsToAnswers(path))
    .map((path) => createCodeFile(path, reader.bytes(path)));
  const outerFiles = [...lists, ...presets.files.filter(({ path }) => !/^(test_case|\.\.)\//.test(path))];
  return { files, variables: presets.variables, outerFiles, ...settings };
}

export function readAnyPresets(reader: ProgramReader): { variables: Record<string, string>; files: File[] } {
  const path = [PRESETS, `test_case/${PRESETS}`].find((each) => reader.has(each));
  return path ? readPresets(reader, path) : { variables: {}, files: [] };
}

const readText = (file: File): string => decodeText(bytesOf(file));

/** The sources and headers, and any other text that they include. */
export function cSource(files: File[]): File[] {
  const candidates = files.filter(({ path }) => !NEVER_SOURCE.test(path));
  const shown = new Set(candidates.filter(({ path }) => SOURCE.test(path)));
  const others = candidates.filter((file) => !shown.has(file));
  const sought = new Set<string>();
  for (const file of shown) {
    for (const [, included = ""] of readText(file).matchAll(INCLUDE)) {
      // The include path is CMake's business, so a file of that name in any folder counts.
      const ending = posix.join("/", included.replaceAll("\\", "/"));
      if (sought.has(ending)) continue;
      sought.add(ending);
      const namesakes = others.filter(({ path }) => `/${path}`.endsWith(ending));
      for (const other of namesakes) if (!readText(other).includes("\0")) shown.add(other);
    }
  }
  return candidates.filter((file) => shown.has(file));
}

const Value = z.union([
  z.string(),
  z.number().transform(String),
  z.boolean().transform((on) => (on ? "TRUE" : "FALSE")),
]);
const CMakePreset = z.object({
  name: z.string(),
  inherits: z.union([z.array(z.string()), z.string().transform((name) => [name])]).default([]),
  /** Null unsets an inherited variable. */
  cacheVariables: z
    .record(z.string(), z.union([Value, z.object({ value: Value }).transform(({ value }) => value), z.null()]))
    .default({}),
});
type CMakePreset = z.infer<typeof CMakePreset>;
const PresetsFile = z.object({
  include: z.array(z.string()).default([]),
  configurePresets: z.array(CMakePreset).default([]),
});

/** The variables of the preset `test`, and the files read for them: `path` and those that it includes. */
function readPresets(reader: ProgramReader, path: string): { variables: Record<string, string>; files: File[] } {
  const files: File[] = [];
  const presets = new Map<string, CMakePreset>();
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

  const resolved = new Map<string, CMakePreset["cacheVariables"]>();
  const resolveVariables = (name: string, heirs: string[]): CMakePreset["cacheVariables"] => {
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
