/** Reads a CRUST-bench project as it is shipped. docs/crust-bench.md describes the layout. */
import { existsSync } from "node:fs";
import { basename, dirname, join, posix } from "node:path";
import { createCodeFile, createFile, type File } from "../../domain/files.ts";
import type { CrateProgram, TestedCrate } from "../../domain/program.ts";
import { INTERFACES, LIBRARY_ROOT } from "../../domain/tested-crate.ts";
import { isLitter } from "../places.ts";
import type { Entry, ProgramReader } from "../program-reader.ts";
import { holds, isScript } from "../snapshot.ts";
import { readManifest } from "./manifest.ts";

/** CRUST-bench keeps each project in two places: its C in `CBench/<name>/`, and its crate in `RBench/<rust name>/`. */
export const C_HALF = "CBench";
const RUST_HALF = "RBench";

export const isCrustBench = (folder: string): boolean =>
  [C_HALF, RUST_HALF].every((half) => existsSync(join(folder, half)));

export const isCHalf = (folder: string): boolean => basename(folder) === C_HALF && isCrustBench(dirname(folder));

/** `project` is a folder of `CBench/`. */
export const getCrustRoot = (project: string): string => dirname(dirname(project));

const toRustName = (name: string): string => name.replaceAll("-", "_").replace(/^(?=\d)/, "proj_");

/** Where cargo finds test programs by itself. */
const TEST_ROOT = /^(src\/bin|tests)\/[^/]+(\/main)?\.rs$/;
const TEST_FOLDER = /^(src\/bin|tests)\//;
/** The root of a binary, which no test can call. */
const BINARY_ROOT = "src/main.rs";

const C_FILE = /\.[ch]$/i;
/** As a word of its own, so that `shortest.c` is shown; `testmdb.c`, `runtests.c` and `CuTest.c` are not. */
const NOT_THE_PROGRAM = [
  /(^|[^a-z])(test|(run|unit)tests?\b|example|(bench|benchmarks?|fuzz|demos?)([^a-z]|$))/i,
  /[a-z](Test|Example)/,
];

/** `reader` is that of the whole corpus, which holds both halves. */
export function readCrustProject(reader: ProgramReader, name: string): CrateProgram {
  const crate = readTestedCrate(reader, `${RUST_HALF}/${toRustName(name)}`);
  const source = readCOfProject(reader, `${C_HALF}/${name}`);
  return { name, type: "crate", sourceType: "c", source, crate };
}

/** The C that a model is shown. A project is a repository as it was, so its own tests are told apart by their names. */
function readCOfProject(reader: ProgramReader, folder: string): File[] {
  const isLeftOut = ({ name, kind }: Entry) =>
    isLitter(name) || NOT_THE_PROGRAM.some((word) => word.test(name)) || (kind !== "folder" && !C_FILE.test(name));
  const files = reader
    .walk(folder, isLeftOut)
    .map(({ path, location }) => createCodeFile(path, reader.bytes(location)));
  if (files.some(({ content }) => content.trim() !== "")) return files;
  throw reader.broken(folder, "no C source, apart from any tests and examples");
}

function readTestedCrate(reader: ProgramReader, folder: string): TestedCrate {
  if (!reader.has(folder)) throw reader.broken(folder, "is missing, so the C has no interfaces and no tests");
  const { testPaths, ...manifest } = readManifest(reader, folder);
  const all = readFiles(reader, folder);
  if (!all.some(({ path }) => path === LIBRARY_ROOT)) throw reader.broken(`${folder}/${LIBRARY_ROOT}`, "is missing");

  const rust = all.filter(({ path }) => path.endsWith(".rs"));
  const shipped = rust.filter(({ path }) => path.startsWith(INTERFACES));
  if (shipped.length === 0) throw reader.broken(`${folder}/${INTERFACES}`, "holds no interface");
  const moved = shipped
    .map((file) => ({ ...file, path: `src/${file.path.slice(INTERFACES.length)}` }))
    .filter(({ path }) => path !== BINARY_ROOT && path !== LIBRARY_ROOT);
  const isFilledIn = ({ path }: File) => moved.some((stub) => stub.path === path);
  // The modules that an interface declares are stubs too, though they lie where they belong.
  const nested = rust.filter(
    (file) => !isFilledIn(file) && moved.some(({ path }) => file.path.startsWith(path.replace(/(\/mod)?\.rs$/, "/"))),
  );
  const tests = rust.filter(({ path }) => TEST_FOLDER.test(path) || testPaths.includes(path));
  const claimed = new Set([...shipped, ...nested, ...tests]);

  return {
    ...manifest,
    interfaces: [...moved, ...nested],
    support: rust.filter((file) => !claimed.has(file) && !isFilledIn(file) && file.path !== BINARY_ROOT),
    tests,
    testRoots: tests.map(({ path }) => path).filter((path) => TEST_ROOT.test(path) || testPaths.includes(path)),
    data: all.filter(({ path }) => !path.endsWith(".rs")),
  };
}

/** Data is kept byte for byte, since tests compare it. */
function readFiles(reader: ProgramReader, folder: string): File[] {
  const placeholders: File[] = [];
  const isLeftOut = (entry: Entry): boolean => {
    if (isLitter(entry.name) || entry.path === "target" || holds(reader, entry, "CACHEDIR.TAG")) return true;
    // A snapshot holds only files, and a test may write into a folder that is shipped empty.
    if (entry.kind === "folder" && reader.list(entry.location).every(({ name }) => isLitter(name))) {
      placeholders.push({ path: posix.join(entry.path, ".keep"), content: "" });
    }
    return entry.kind === "other" && !entry.name.endsWith(".rs");
  };
  const files = reader.walk(folder, isLeftOut).map(({ name, path, location }): File => {
    const bytes = reader.bytes(location);
    if (/\.rs$|^Cargo\.(toml|lock)$/.test(name)) return createCodeFile(path, bytes);
    return { ...createFile(path, bytes), ...(isScript(bytes) && { executable: true }) };
  });
  return [...files, ...placeholders];
}
