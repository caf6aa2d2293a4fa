/** Reads the files that a port is built from, and leaves its history, its builds and its large data where they are. */
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { parse, stringify } from "smol-toml";
import { z } from "zod";
import { ancestry, getKind, isFile, isWithin } from "../corpus/places.ts";
import { CompilerFlags } from "../domain/cargo-toml.ts";
import { UsageError } from "../domain/fault.ts";
import { createFile, type File } from "../domain/files.ts";
import { sum } from "../domain/lists.ts";
import { describeParseErrorInFull } from "../domain/parse-error.ts";
import type { PortBuild } from "../domain/records.ts";
import { isObjectFile } from "../grading/cargo/project-files.ts";
import type { CheckOptions } from "./options.ts";
import { findPortLayout } from "./port-layout.ts";

export interface Port {
  /** The folder that has all of `files`. */
  top: string;
  files: File[];
  build: PortBuild;
}

/** Of a file that no code names. A build script may list a folder. */
const LARGEST_UNNAMED = 256 << 10;
const MOST_UNNAMED_BYTES = 8 << 20;
const MOST_BYTES = 128 << 20;
const CONFIG = ".cargo/config.toml";

type CargoOptions = Pick<CheckOptions, "package" | "features" | "defaultFeatures" | "bin">;

export function readPort(typed: string, options: CargoOptions): Port {
  const { root, packageName, packages, workspaces } = findPortLayout(typed);
  const found = [...new Set(packages.flatMap((folder) => listFiles(folder, [])))];
  const settings = [...workspaces.map((folder) => join(folder, "Cargo.toml")), join(root, "Cargo.lock")];
  const code = new Set([...settings.filter(isFile), ...found.filter((path) => /(\.rs|\/Cargo\.toml)$/.test(path))]);
  const needed = withNamedFiles(code, packages, found);
  const locations = [...needed, ...smallestFirst(found.filter((path) => !needed.has(path)))].sort();
  if (sum(locations.map(sizeOf)) > MOST_BYTES) {
    throw new UsageError(`The code of ${typed}, with the files that it names, is over ${MOST_BYTES >> 20} MiB.`);
  }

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
  };
}

const sizeOf = (path: string) => statSync(path).size;

/** Without hidden folders, what cargo has built, and other packages. `above` guards against a circle of symlinks. */
function listFiles(folder: string, above: string[]): string[] {
  const real = realpathSync(folder);
  if (above.some((each) => isWithin(real, each))) return [];
  return readdirSync(folder).flatMap((name) => {
    const path = join(folder, name);
    if (name.startsWith(".") || /^(Cargo\.lock|rust-toolchain(\.toml)?|node_modules)$/.test(name)) return [];
    if (getKind(path) !== "folder") return isFile(path) ? [path] : [];
    const isApart = ["CACHEDIR.TAG", "Cargo.toml"].some((mark) => existsSync(join(path, mark)));
    return isApart || (name === "target" && above.length === 0) ? [] : listFiles(path, [...above, real]);
  });
}

/** With the files that a string names, as in `include_bytes!`, `#[path]` or a build script. They may lie further up. */
function withNamedFiles(code: Set<string>, packages: string[], found: string[]): Set<string> {
  const named = new Set(code);
  for (const path of named) {
    const own = ancestry(path).find((folder) => packages.includes(folder)) ?? dirname(path);
    const isTest = /^(tests|benches|examples)\//.test(relative(own, path));
    if (isTest || !/\.(rs|toml)$/.test(path)) continue;
    const strings = new Set(readFileSync(path, "utf8").match(/(?<=")[\w./+-]*[./][\w./+-]*\w(?=")/g));
    const paths = [...strings].flatMap((text) => [dirname(path), own].map((base) => resolve(join(base, text))));
    for (const each of paths.filter(isFile)) named.add(each);
  }
  // A version script may be named in a longer argument, and is small.
  return new Set([...named, ...found.filter((path) => /\.(map|ver|version|lds?|syms?)$/.test(path))]);
}

/** The smallest of the files that no code names, as many as the limits allow. */
function smallestFirst(paths: string[]): string[] {
  const sized = paths.map((path) => ({ path, size: sizeOf(path) })).sort((a, b) => a.size - b.size);
  let total = 0;
  return sized
    .filter(({ size }) => size <= LARGEST_UNNAMED && (total += size) <= MOST_UNNAMED_BYTES)
    .map(({ path }) => path);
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
