import { posix } from "node:path";
import { bytesOf, createCodeFile, type File } from "../domain/files.ts";
import type { OriginalC } from "../domain/program.ts";
import { decodeText, describeInvalidText, isWideText } from "../domain/text/encoding.ts";
import { readBuildFile, readPresets } from "./build-settings.ts";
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
  const saved = snapshot(reader, "test_case", (entry) => isBuildOutput(reader, entry));
  if (saved.length === 0) return undefined;
  // A file of any name is code if the C includes it.
  const source = new Set(cSource(saved));
  const files = saved.map((file) => (source.has(file) ? createCodeFile(file.path, bytesOf(file)) : file));
  const wide = files.find(({ path, content }) => SOURCE.test(path) && isWideText(content));
  if (wide) throw reader.broken(`test_case/${wide.path}`, describeInvalidText(1));

  const presetsPath = [PRESETS, `test_case/${PRESETS}`].find((path) => reader.has(path));
  const presets = presetsPath ? readPresets(reader, presetsPath) : { variables: {}, files: [] };
  const lists = ["CMakeLists.txt"]
    .filter((path) => reader.has(path) && !reader.leadsToAnswers(path))
    .map((path) => createCodeFile(path, reader.bytes(path)));
  const outerFiles = [...lists, ...presets.files.filter(({ path }) => !/^(test_case|\.\.)\//.test(path))];
  return { files, variables: presets.variables, outerFiles, ...readBuildFile(reader) };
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
