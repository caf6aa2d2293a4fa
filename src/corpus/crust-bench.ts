/** Reads a CRUST-bench project as it is shipped. */
import { existsSync } from "node:fs";
import { basename, dirname, join, posix } from "node:path";
import { parse, stringify } from "smol-toml";
import { z } from "zod";
import { CargoToml, CargoTomlWithTests, listDependencies, parseCargoToml } from "../domain/cargo-toml.ts";
import { createCodeFile, createFile, type File } from "../domain/files.ts";
import type { CrateProgram, Program, TestedCrate } from "../domain/program.ts";
import { crateKey, MANIFEST } from "../domain/project.ts";
import { INTERFACES, LIBRARY_ROOT } from "../domain/tested-crate.ts";
import { isLitter } from "./places.ts";
import type { Entry, ProgramReader } from "./program-reader.ts";
import { readCrate } from "./runners/cargo-manifest.ts";
import { isScript } from "./snapshot.ts";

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
  reader.markAsAnswers(RUST_HALF);
  const source = readCOfProject(reader, `${C_HALF}/${name}`);
  return { name, type: "crate", sourceType: "c", source, crate };
}

/** The C that a model is shown. A project is a repository as it was, so its own tests are told apart by their names. */
function readCOfProject(reader: ProgramReader, folder: string): File[] {
  const isLeftOut = ({ name, kind }: Entry) =>
    isLitter(name) || NOT_THE_PROGRAM.some((word) => word.test(name)) || (kind !== "folder" && !C_FILE.test(name));
  const files = reader
    .walk(folder, isLeftOut)
    .filter(({ location }) => !reader.leadsToAnswers(location))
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
    if (isLitter(entry.name) || entry.path === "target" || reader.holds(entry, "CACHEDIR.TAG")) return true;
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

const Lock = z.looseObject({ package: z.array(z.looseObject({ source: z.string().optional() })).default([]) });

/** What a project's Cargo.toml says about how its library and its tests are built. */
function readManifest(reader: ProgramReader, folder: string) {
  const file = `${folder}/Cargo.toml`;
  const forTests = reader.parse(file, (text) => parseCargoToml(text, CargoTomlWithTests));
  // The tests are linked to the crates that were built with the library, so theirs must be among those.
  const { bin, lib, ...tables } = readCrate(reader, folder, forTests["dev-dependencies"]).manifest;
  if (posix.normalize(lib?.path ?? LIBRARY_ROOT) !== LIBRARY_ROOT) {
    throw reader.broken(file, `puts the library elsewhere than in ${LIBRARY_ROOT}`);
  }
  const local = listDependencies(tables).find(({ spec }) => spec.path ?? spec.git);
  if (local) throw reader.broken(file, `depends on ${local.name}, which is not from the registry`);

  const { name, version, edition } = tables.package;
  const library = lib?.name ?? name.replaceAll("-", "_");
  const ofLibrary = listDependencies(readCrate(reader, folder).manifest);
  return {
    name,
    version: textOr(version, "0.0.0"),
    library,
    edition: textOr(edition, "2015"),
    dependencies: Object.fromEntries(ofLibrary.map(({ name: crate, spec }) => [crate, spec.version ?? "*"])),
    manifest: stringify({ ...tables, lib: { name: library } }),
    ...(reader.has(`${folder}/Cargo.lock`) && { lock: pinnedCrates(reader, `${folder}/Cargo.lock`) }),
    testPaths: [...(forTests.test ?? []), ...(bin ?? [])].flatMap(({ path }) => (path ? posix.normalize(path) : [])),
  };
}

const textOr = (value: unknown, otherwise: string): string => (typeof value === "string" ? value : otherwise);

/** Without the project's own entry, projects that pin the same crates share one compilation of them. */
function pinnedCrates(reader: ProgramReader, file: string): string {
  const lock = reader.parse(file, (text) => Lock.parse(parse(text)));
  return stringify({ ...lock, package: lock.package.filter(({ source }) => source) });
}

/** A project's manifest may lack a crate that its tests use. One that it names itself keeps its own version. */
export function withAddedCrates(program: Program, wanted: Record<string, string>): Program {
  if (program.type !== "crate") return program;
  const { crate } = program;
  const own = [
    crate.name,
    crate.library,
    ...Object.keys(crate.dependencies),
    ...Object.keys(dependenciesIn(crate.manifest)),
  ];
  const lacking = Object.entries(wanted).filter(([name]) => !own.map(crateKey).includes(crateKey(name)));
  if (lacking.length === 0) return program;

  const added = Object.fromEntries(lacking);
  const extended = (toml: string) => stringify({ ...parse(toml), dependencies: { ...dependenciesIn(toml), ...added } });
  // The shipped manifest is the one that is exported.
  const data = crate.data.map((file): File =>
    file.path === MANIFEST ? { ...file, content: extended(file.content) } : file,
  );
  const dependencies = { ...crate.dependencies, ...added };
  return { ...program, crate: { ...crate, dependencies, manifest: extended(crate.manifest), data } };
}

const dependenciesIn = (manifest: string) => parseCargoToml(manifest, CargoToml).dependencies ?? {};
