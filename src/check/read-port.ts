/** Reads the files that a port is built from, and leaves its history and its builds where they are. */
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { parse, stringify } from "smol-toml";
import { z } from "zod";
import { ancestry, getKind, isFile, isWithin } from "../corpus/places.ts";
import { CompilerFlags } from "../domain/cargo-toml.ts";
import { UsageError } from "../domain/fault.ts";
import { createFile, type File } from "../domain/files.ts";
import { sum } from "../domain/lists.ts";
import { describeParseErrorInFull } from "../domain/parse-error.ts";
import type { PortBuild } from "../domain/records.ts";
import type { TranslationResult } from "../domain/result.ts";
import { listFirst } from "../domain/text/display.ts";
import { isObjectFile } from "../grading/cargo/project-files.ts";
import type { CheckOptions } from "./options.ts";
import { findPortLayout } from "./port-layout.ts";
import { verdictOn } from "./verdict.ts";

export interface Port {
  /** The folder that has all of `files`. */
  top: string;
  files: File[];
  build: PortBuild;
  /** The data that there was no room for, the largest first. */
  leftOut: string[];
}

/** The limit for the files that no code names. They come along since a build script may list a folder. */
const MOST_UNNAMED_BYTES = 64 << 20;
const MOST_NAMED_BYTES = 128 << 20;
const CONFIG = ".cargo/config.toml";

type CargoOptions = Pick<CheckOptions, "package" | "features" | "defaultFeatures" | "bin">;

export function readPort(typed: string, options: CargoOptions): Port {
  const { root, packageName, packages, workspaces } = findPortLayout(typed);
  const found = [...new Set(packages.flatMap((folder) => listFiles(folder, [])))];
  const settings = [...workspaces.map((folder) => join(folder, "Cargo.toml")), join(root, "Cargo.lock")];
  const code = new Set([...settings.filter(isFile), ...found.filter((path) => /(\.rs|\/Cargo\.toml)$/.test(path))]);
  const { named, inFolders } = findNamed(code, packages, root);
  const fromTyped = (path: string) => join(typed, relative(realpathSync(typed), path));
  if (sum([...named].map(sizeOf)) > MOST_NAMED_BYTES) {
    throw new UsageError(
      `The code of ${typed}, with the files that it names, is over ${MOST_NAMED_BYTES >> 20} MiB. ` +
        `The largest are ${smallestFirst(named).reverse().slice(0, 3).map(fromTyped).join(", ")}.`,
    );
  }
  const { taken, leftOut } = takeWhatFits([...new Set([...found, ...inFolders])].filter((path) => !named.has(path)));
  const locations = [...named, ...taken].sort();

  const top = ancestry(root).find((above) => locations.every((path) => isWithin(above, path))) ?? sep;
  const files = locations.map((path) => createFile(relative(top, path), readFileSync(path)));
  const config = readCargoConfig(realpathSync(typed), root);
  const chosen = options.package ?? packageName;
  const args = [
    ...(chosen === undefined ? [] : ["--package", chosen]),
    ...(options.features === undefined ? [] : ["--features", options.features]),
    ...(options.defaultFeatures ? [] : ["--no-default-features"]),
    ...(options.bin === undefined ? [] : ["--bin", options.bin]),
  ];
  return {
    top,
    files: [
      // Machine code that was built elsewhere is no part of a port.
      ...files.filter((file) => !isObjectFile(file)),
      ...(config === undefined ? [] : [{ path: relative(top, join(root, CONFIG)), content: stringify(config) }]),
    ],
    build: { root: relative(top, root) || ".", args, rustflags: config && listRustflags(config) },
    leftOut: leftOut.map(fromTyped),
  };
}

const sizeOf = (path: string) => statSync(path).size;

const NEVER_TAKEN = /^(Cargo\.lock|rust-toolchain(\.toml)?|node_modules|\.(git|hg|svn|jj|cargo|venv))$/;
/** What cargo has built, and other packages. */
const isApart = (folder: string) => ["CACHEDIR.TAG", "Cargo.toml"].some((mark) => existsSync(join(folder, mark)));

/** What is hidden at the top of a package belongs to tools, or is secret. `above` guards against a circle of symlinks. */
function listFiles(folder: string, above: string[]): string[] {
  const real = realpathSync(folder);
  if (above.some((each) => isWithin(real, each))) return [];
  return readdirSync(folder).flatMap((name) => {
    const path = join(folder, name);
    if (NEVER_TAKEN.test(name) || (above.length === 0 && name.startsWith("."))) return [];
    if (getKind(path) !== "folder") return isFile(path) ? [path] : [];
    return isApart(path) || (name === "target" && above.length === 0) ? [] : listFiles(path, [...above, real]);
  });
}

/** A string, or the fixed part of a format or a glob. */
const MAY_BE_PATH = /(?<=["}]|"\$CARGO_MANIFEST_DIR)[\p{L}\p{N}_ ./+@-]{0,200}[\p{L}\p{N}_](?=\/?["{*])/gu;

/**
 * The code, and the files that a string in it names, as in `include_bytes!`, `#[path]` or a build script. They may lie
 * further up. `inFolders` are the files of the folders that one names. Only a build script's may be outside its package.
 */
function findNamed(code: Set<string>, packages: string[], root: string) {
  const named = new Set(code);
  const folders = new Set<string>();
  for (const path of named) {
    const own = ancestry(path).find((folder) => packages.includes(folder)) ?? dirname(path);
    const isTest = /^(tests|benches|examples)\//.test(relative(own, path));
    if (isTest || !/\.(rs|toml)$/.test(path)) continue;
    const isScript = basename(path) === "build.rs";
    const strings = [...new Set(readFileSync(path, "utf8").match(MAY_BE_PATH))];
    const paths = strings
      .filter((text) => isScript || /[./]/.test(text))
      .flatMap((text) => [dirname(path), own, ...(isScript ? [root] : [])].map((base) => resolve(join(base, text))));
    for (const each of paths) {
      if (isFile(each)) named.add(each);
      else if (isScript ? !isWithin(each, own) : isWithin(own, each)) folders.add(each);
    }
  }
  const isExcluded = (name: string) => name === "target" || NEVER_TAKEN.test(name);
  const isData = (folder: string) =>
    getKind(folder) === "folder" && !isApart(folder) && !relative(root, folder).split(sep).some(isExcluded);
  return { named, inFolders: [...folders].filter(isData).flatMap((folder) => listFiles(folder, [realpathSync(root)])) };
}

/** The smallest of the files that no code names, as many as the limit allows. */
function takeWhatFits(paths: string[]): { taken: string[]; leftOut: string[] } {
  const sorted = smallestFirst(paths);
  let total = 0;
  const taken = sorted.filter((path) => (total += sizeOf(path)) <= MOST_UNNAMED_BYTES);
  return { taken, leftOut: sorted.slice(taken.length).reverse() };
}

function smallestFirst(paths: Iterable<string>): string[] {
  const sized = Array.from(paths, (path) => ({ path, size: sizeOf(path) }));
  return sized.sort((a, b) => a.size - b.size).map(({ path }) => path);
}

/** In a manifest. A script or a macro that lists a folder does not notice that a file is missing. */
const MAY_LIST_FOLDERS = /^\s*(build|proc-macro)\s*=\s*("|true)|include[_-]dir|rust-embed/m;

/** Where the files that were left out may be all that is wrong with the port. */
export function whyNoVerdict({ files, leftOut }: Port, result: TranslationResult): string | undefined {
  if (leftOut.length === 0 || verdictOn(result) !== "not verified") return undefined;
  const isUnbuilt = result.failure_kind === "build";
  const mayListFolders = files.some(
    ({ path, content }) =>
      basename(path) === "build.rs" || (basename(path) === "Cargo.toml" && MAY_LIST_FOLDERS.test(content)),
  );
  if (!isUnbuilt && !mayListFolders) return undefined;
  return (
    `The port ${isUnbuilt ? "does not build" : "fails"}, but its data is over the limit of ${MOST_UNNAMED_BYTES >> 20} MiB, ` +
    `so it was built without ${listFirst(leftOut)}. Move what its build does not need out of its folder.` +
    (isUnbuilt ? `\n\n${result.last_build_error}` : "")
  );
}

const Table = z.record(z.string(), z.unknown());
/** What changes the code that is built. Registries, linkers and wrappers are those of the sandbox. */
const CargoConfig = CompilerFlags.extend({ env: Table.optional(), profile: Table.optional() });
type CargoConfig = z.infer<typeof CargoConfig>;

function listRustflags({ build, target = {} }: CargoConfig): string[] {
  const here = Object.entries(target).filter(([name]) => /linux|unix|all\(\)/.test(name));
  return [build, ...here.map(([, table]) => table)].flatMap((table) => table?.rustflags ?? []);
}

/** The nearest within the workspace. */
function readCargoConfig(folder: string, root: string): CargoConfig | undefined {
  const folders = ancestry(folder).filter((above) => isWithin(root, above));
  const path = folders.flatMap((above) => [join(above, ".cargo/config"), join(above, CONFIG)]).find(isFile);
  try {
    return path === undefined ? undefined : CargoConfig.parse(parse(readFileSync(path, "utf8")));
  } catch (error) {
    throw new UsageError(`${path} cannot be read: ${describeParseErrorInFull(error)}`);
  }
}
