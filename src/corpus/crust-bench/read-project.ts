/** Reads a CRUST-bench project as it is shipped. docs/crust-bench.md describes the layout. */
import { isUtf8 } from "node:buffer";
import { posix } from "node:path";
import type { File } from "../../domain/files.ts";
import type { CrateProgram, TestedCrate } from "../../domain/program.ts";
import { INTERFACES, LIBRARY_ROOT } from "../../domain/tested-crate.ts";
import type { ProgramFolder } from "../discover.ts";
import { isLitter } from "../places.ts";
import { type Entry, ProgramReader } from "../program-reader.ts";
import { binaryFile, holds } from "../snapshot.ts";
import { readCOfProject } from "./c-source.ts";
import { C_HALF, corpusOf, RUST_HALF, rustNameOf } from "./layout.ts";
import { readManifest } from "./manifest.ts";

/** Where cargo finds test programs by itself. */
const TEST_ROOT = /^(src\/bin|tests)\/[^/]+(\/main)?\.rs$/;
const TEST_FOLDER = /^(src\/bin|tests)\//;
/** The root of a binary, which no test can call. */
const BINARY_ROOT = "src/main.rs";

export function readCrustProject({ path, name }: ProgramFolder): CrateProgram {
  const reader = new ProgramReader(corpusOf(path));
  const crate = readTestedCrate(reader, `${RUST_HALF}/${rustNameOf(name)}`);
  const source = readCOfProject(reader, `${C_HALF}/${name}`);
  return { name, type: "crate", sourceType: "c", source, crate };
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
    if (/\.rs$|^Cargo\.(toml|lock)$/.test(name)) return { path, content: reader.text(location) };
    const bytes = reader.bytes(location);
    if (!isUtf8(bytes)) return binaryFile(path, bytes);
    const content = bytes.toString();
    return { path, content, ...(/^#!\s*\//.test(content) && { executable: true }) };
  });
  return [...files, ...placeholders];
}
