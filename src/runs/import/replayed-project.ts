/** Reads a Cargo project that was made elsewhere, as it is. */
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { isLitter } from "../../corpus/places.ts";
import { type Entry, ProgramReader } from "../../corpus/program-reader.ts";
import { BrokenProgram, UsageError } from "../../domain/fault.ts";
import { createCodeFile, createFile, type File } from "../../domain/files.ts";
import { MANIFEST } from "../../domain/project.ts";
import { placeFiles } from "../../translators/replies/place-files.ts";

/** TRACTOR's name for a translation's folder, and that of our own export. */
const INNER_FOLDERS = ["translated_rust", "translated_rust_llm"];
/** A project that lies in its program's own folder must not bring the C or the expected results with it. */
const NOT_THE_TRANSLATION = ["target", "test_case", "test_vectors"];
/** The one hidden file that a build needs. Its neighbours may hold a registry's token. */
const CARGO_CONFIG = [".cargo", ".cargo/config.toml"];
/** Any other file may be data for `include_bytes!`, so it keeps even a byte-order mark. */
const CODE = /\.(rs|toml)$|^Cargo\.lock$/;

/** The project's own folder, if `folder` is one or holds one. */
export function projectIn(folder: string): string | undefined {
  const places = [folder, ...INNER_FOLDERS.map((name) => join(folder, name))];
  return places.find((place) => existsSync(join(place, MANIFEST))) ?? places.find(hasRustInSrc);
}

function hasRustInSrc(folder: string): boolean {
  try {
    return readdirSync(join(folder, "src")).some((name) => name.endsWith(".rs"));
  } catch {
    return false;
  }
}

/** Symlinks are followed only within the replay's folder. `strayLinks` are the others, and whatever is no file. */
export function readProject(folder: string, replayFolder: string): { files: File[]; strayLinks: string[] } {
  try {
    const reader = new ProgramReader(folder, [realpathSync.native(replayFolder)]);
    const isLeftOut = (entry: Entry): boolean => {
      if (isNoPartOfIt(entry)) return true;
      if (entry.kind === "other") reader.strayLinks.add(entry.location);
      return entry.kind === "other" || isBuildOutput(reader, entry);
    };
    const files = reader.walk(".", isLeftOut).map(({ name, path, location }) => {
      const bytes = reader.bytes(location);
      return CODE.test(name) ? createCodeFile(path, bytes) : createFile(path, bytes);
    });
    const strayLinks = [...reader.strayLinks];
    return { files: files.some(({ path }) => path === MANIFEST) ? files : inSrc(files), strayLinks };
  } catch (error) {
    throw error instanceof BrokenProgram
      ? new UsageError(`The project ${folder} cannot be read. ${error.message}.`)
      : error;
  }
}

function isNoPartOfIt({ name, path }: Entry): boolean {
  if (/^\.cargo(\/|$)/.test(path)) return !CARGO_CONFIG.includes(path);
  return isLitter(name) || NOT_THE_TRANSLATION.includes(path);
}

function isBuildOutput(reader: ProgramReader, entry: Entry): boolean {
  const isBesideManifest = entry.name === "target" && reader.has(join(entry.location, "..", MANIFEST));
  return isBesideManifest || reader.holds(entry, "CACHEDIR.TAG");
}

/** With no `src/` at all, the files are placed as those of a reply would be. */
function inSrc(files: File[]): File[] {
  return files.some(({ path }) => path.startsWith("src/")) ? files : placeFiles([], files);
}
