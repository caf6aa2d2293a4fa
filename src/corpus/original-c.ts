import { posix } from "node:path";
import type { File } from "../domain/files.ts";
import type { OriginalC } from "../domain/program.ts";
import { readBuildFile } from "./build-file.ts";
import { readPresets } from "./cmake-presets.ts";
import type { Entry, ProgramReader } from "./program-reader.ts";
import { holds, snapshot } from "./snapshot.ts";

const PRESETS = "CMakePresets.json";
const BUILD_OUTPUT =
  /^(build-ninja|CMakeFiles|CMakeCache\.txt|cmake_install\.cmake|build\.ninja|compile_commands\.json|a\.out)$|\.(o|gch|gcda|gcno)$/;
const SOURCE = /\.(c|h|inc|inl)(\.in)?$/i;
const NEVER_SOURCE = /(^|\/)(test_harness\/|CMakeLists\.txt$|CMake\w*Presets\.json$)|\.cmake$/i;
const INCLUDE = /^[ \t]*#[ \t]*include[ \t]*["<]([^">\n]+)[">]/gm;

export const isBuildOutput = (reader: ProgramReader, entry: Entry): boolean =>
  BUILD_OUTPUT.test(entry.name) || holds(reader, entry, "CMakeCache.txt") || holds(reader, entry, "CACHEDIR.TAG");

export function readOriginalC(reader: ProgramReader): OriginalC | undefined {
  if (!reader.has("test_case")) return undefined;
  const files = snapshot(reader, "test_case", (entry) => isBuildOutput(reader, entry));
  if (files.length === 0) return undefined;

  const presetsPath = [PRESETS, `test_case/${PRESETS}`].find((path) => reader.has(path));
  const presets = presetsPath ? readPresets(reader, presetsPath) : { variables: {}, files: [] };
  const lists = ["CMakeLists.txt"]
    .filter((path) => reader.has(path) && !reader.leadsToAnswers(path))
    .map((path) => ({ path, content: reader.text(path) }));
  const outerFiles = [...lists, ...presets.files.filter(({ path }) => !/^(test_case|\.\.)\//.test(path))];
  return { files, variables: presets.variables, outerFiles, ...readBuildFile(reader) };
}

/** The sources and headers, and any other text that they include. */
export function cSource(files: File[]): File[] {
  const candidates = files.filter(({ path, encoding }) => !encoding && !NEVER_SOURCE.test(path));
  const shown = new Set(candidates.filter(({ path }) => SOURCE.test(path)));
  const others = candidates.filter((file) => !shown.has(file));
  const sought = new Set<string>();
  for (const file of shown) {
    for (const [, included = ""] of file.content.matchAll(INCLUDE)) {
      // The include path is CMake's business, so a file of that name in any folder counts.
      const ending = posix.join("/", included.replaceAll("\\", "/"));
      if (sought.has(ending)) continue;
      sought.add(ending);
      for (const other of others) if (`/${other.path}`.endsWith(ending)) shown.add(other);
    }
  }
  return candidates.filter((file) => shown.has(file));
}
