/** Reads a library's runner: its crate and dependencies, the library that it loads and the symbols that it looks up. */
import { join, posix } from "node:path";
import { stringify } from "smol-toml";
import { type Dependency, type DependencySpec, listDependencies } from "../../domain/cargo-toml.ts";
import { BrokenProgram } from "../../domain/fault.ts";
import { type File, naturalOrder } from "../../domain/files.ts";
import { mapValues } from "../../domain/lists.ts";
import type { CrateSet, Rules, Runner } from "../../domain/program.ts";
import { blank } from "../../domain/text/rust-text.ts";
import type { ProgramReader } from "../program-reader.ts";
import { snapshotCrate } from "../snapshot.ts";
import { CANDO2, type CargoManifest, type Crate, mapDependencies, readCrate } from "./cargo-manifest.ts";
import { ancestry } from "../places.ts";

const MANIFEST = "runner/Cargo.toml";

export function readRunner(reader: ProgramReader, programName: string): { runner: Runner; rules: Rules } {
  const crate = readCrate(reader, "runner");
  const { manifest } = crate;
  const { build, edition = "2015" } = manifest.package;
  if (typeof edition !== "string") throw reader.broken(MANIFEST, "package.edition: expected string");
  if (typeof build === "string" || (build !== false && reader.has("runner/build.rs"))) {
    const script = typeof build === "string" ? build : "build.rs";
    throw reader.broken(`runner/${script}`, "is a build script, which a runner may not have");
  }
  const dependencies = listDependencies(manifest);
  if (!dependencies.some(isCando2)) throw reader.broken(MANIFEST, "does not depend on cando2");

  // The manifest stays behind: its paths hold only in the corpus, and `crates` says the same without them.
  const files = snapshotCrate(
    reader,
    "runner",
    (entry) => /^Cargo\.(toml|lock)$/.test(entry.path) || reader.holds(entry, "Cargo.toml"),
  );
  const { binary, root } = findBinary(reader, manifest, files);
  const cando2 = findCando2(reader, crate);
  const needsOnlyOurs = cando2 === undefined && dependencies.every(({ name }) => name === CANDO2);
  const modules = files.filter((file) => file !== root && file.path.endsWith(".rs"));
  const source = [root, ...modules].map(({ content }) => content).join("\n");
  const runner = {
    files,
    main: root.path,
    binary,
    edition,
    ...reader.blame(`runner/${root.path}`, () => runnerNames(source, programName)),
    ...(!needsOnlyOurs && { crates: collectCrateSet(reader, crate) }),
  };
  return { runner, rules: detectRules(reader, cando2) };
}

/** Of several binaries, the one with the harness. */
function findBinary(reader: ProgramReader, manifest: CargoManifest, files: File[]): { binary: string; root: File } {
  const binaries = [...(manifest.bin ?? []), {}].flatMap(({ name = manifest.package.name, path }) => {
    const places = path ? [posix.normalize(path)] : [`src/bin/${name}.rs`, `src/bin/${name}/main.rs`, "src/main.rs"];
    const [root] = places.flatMap((place) => files.filter((file) => file.path === place));
    return root ? [{ binary: name, root }] : [];
  });
  const chosen = binaries.find(({ root }) => HARNESS.test(blank(root.content, "comment", "string"))) ?? binaries[0];
  if (!chosen) throw reader.broken(`runner/${manifest.bin?.[0]?.path ?? "src/main.rs"}`, "is missing");
  if (!/^[\p{L}\p{N}_-]+$/u.test(chosen.binary))
    throw reader.broken(MANIFEST, `"${chosen.binary}" is not a binary's name`);
  return chosen;
}

const HARNESS = /\bharness\s*!\s*[{([]\s*state\s*:\s*\{/;
const NAMES = /^\s*,\s*library\s*:([^,]+),\s*symbol\s*:([^,]+),\s*signature\b/;
const LIB_FN = /\blib_fn\s*!\s*[{([][^{}]{0,500}?\bsymbol\s*:([^,}]+)/g;
const LOOKUP = /\bLIBRARY\s*\)?\s*\.\s*get\s*(?:::\s*<[^]{0,1000}?>\s*)?\(([^(),]+)/g;
const LITERAL = /^[bc]?(?:r#*)?"([^"\\]+)(?:\\0|\\x00)?"#*$/;

/** Throws `BrokenProgram` with the cause alone: the caller knows the file. */
export function runnerNames(source: string, folderName: string): { library: string; symbols: string[] } {
  const code = blank(source, "comment");
  // Has the same positions as `code`, so it tells a real match from one inside a string.
  const skeleton = blank(code, "string");
  const harness = HARNESS.exec(skeleton);
  if (!harness) throw new BrokenProgram("has no harness! that starts with `state: { … }`");

  const afterState = code.slice(endOfBlock(skeleton, harness.index + harness[0].length));
  const isShortForm = /^\s*,\s*signature\b/.test(afterState);
  const named = isShortForm ? ["CANDIDATE_NAME", "CANDIDATE_SYMBOL_NAME"] : NAMES.exec(afterState)?.slice(1);
  const [library, symbol] = (named ?? []).map((expression) => evaluateName(expression, code, folderName));
  if (!library || !symbol) {
    throw new BrokenProgram('after its state, harness! needs `signature:`, or `library: "x", symbol: "y", signature:`');
  }
  if (/[/\\]/.test(library)) throw new BrokenProgram(`the library "${library}" is a path, not a name`);

  const others = [...code.matchAll(LIB_FN), ...code.matchAll(LOOKUP)]
    .filter(({ index }) => skeleton[index] !== " ")
    .flatMap(([, expression = ""]) => evaluateName(expression, code, folderName) ?? []);
  return { library, symbols: [...new Set([symbol, ...others])] };
}

/** The text of a literal, of a constant set to one, or of cando2's own names for the program. */
function evaluateName(expression: string, code: string, folderName: string): string | undefined {
  const bare = expression.trim().replace(/^[&*]+|\s*\.\s*(?:as|to)_\w+(?:\(\))?$/g, "");
  if (bare === "CANDIDATE_NAME") return folderName;
  if (bare === "CANDIDATE_SYMBOL_NAME") return folderName.replace(/_lib$/, "");
  if (!/^\w+$/.test(bare)) return LITERAL.exec(bare)?.[1];
  const constant = new RegExp(String.raw`\b(?:const|static)\s+${bare}\s*:[^=]+=([^;]+);`).exec(code)?.[1];
  return LITERAL.exec(constant?.trim() ?? "")?.[1];
}

function endOfBlock(skeleton: string, inside: number): number {
  let at = inside;
  for (let depth = 1; depth > 0 && at < skeleton.length; at++) {
    if (skeleton[at] === "{") depth++;
    if (skeleton[at] === "}") depth--;
  }
  return at;
}

const NOT_BUILT = ["Cargo.toml", "Cargo.lock", "tests", "benches", "examples"];

/** A crate's dependencies, as a package that builds anywhere. Throws `BrokenProgram`. */
export function collectCrateSet(reader: ProgramReader, crate: Crate): CrateSet {
  const cando2 = findCando2(reader, crate);
  const files: File[] = [];
  const copied = new Map<string, string>();
  let needsBundledCando2 = false;

  /** Copies a local crate in once, and returns its name. */
  const copy = (folder: string): string => {
    const real = reader.admit(folder);
    const known = copied.get(real);
    if (known) return known;
    const local = readCrate(reader, real);
    const { name } = local.manifest.package;
    if ([...copied.values()].includes(name)) throw reader.broken(folder, `is a second local crate named ${name}`);
    copied.set(real, name);
    const own = [cargoToml(relocated(local.manifest, "..")), ...readCrateSource(reader, local)];
    for (const file of own) files.push({ ...file, path: posix.join("crates", name, file.path) });
    return name;
  };

  const relocate = (name: string, spec: DependencySpec, crates: string): DependencySpec => {
    if (!isCando2({ name, spec })) return spec.path ? { ...spec, path: posix.join(crates, copy(spec.path)) } : spec;
    const { version, git, branch, tag, rev, registry, ...usage } = spec;
    if (cando2) return { ...usage, path: posix.join(crates, copy(cando2)) };
    needsBundledCando2 = true;
    // Ours has no features to choose.
    const { features, "default-features": defaults, ...plain } = usage;
    return { ...plain, path: posix.join(crates, CANDO2) };
  };

  const relocated = (manifest: CargoManifest, crates: string): CargoManifest => {
    const withFeatures = listDependencies(manifest).filter((entry) => cando2 !== undefined || !isCando2(entry));
    const moved = mapDependencies(manifest, (name, spec) => relocate(name, spec, crates));
    return keepFeaturesFor(
      withFeatures.map(({ name }) => name),
      moved,
    );
  };

  const { package: ownPackage, lib, bin, lints, ...needs } = relocated(crate.manifest, "crates");
  const patch = mapValues(crate.root.patch, (table) => {
    const others = Object.entries(table).filter(([name, spec]) => !isCando2({ name, spec }));
    return Object.fromEntries(others.map(([name, spec]) => [name, relocate(name, spec, "crates")]));
  });
  const manifest = {
    ...needs,
    ...(Object.keys(patch).length > 0 && { patch }),
    package: { name: "dependencies", version: "0.0.0", edition: "2021" },
    lib: { path: "lib.rs" },
    workspace: { resolver: crate.root.resolver },
  };
  files.push(cargoToml(manifest), { path: "lib.rs", content: "" });
  // The newer corpus pins its versions in cando2's own folder.
  const lock = [crate.root.folder, cando2 ?? []]
    .flat()
    .map((folder) => join(folder, "Cargo.lock"))
    .find((path) => reader.has(path));
  if (lock) files.push(reader.parse(lock, (content) => ({ path: "Cargo.lock", content })));
  return { files: files.sort((a, b) => naturalOrder(a.path, b.path)), needsBundledCando2 };
}

function readCrateSource(reader: ProgramReader, { folder, manifest }: Crate): File[] {
  const files = snapshotCrate(
    reader,
    folder,
    (entry) => NOT_BUILT.includes(entry.path) || reader.holds(entry, "Cargo.toml"),
  );
  const root = posix.normalize(manifest.lib?.path ?? "src/lib.rs");
  if (!files.some(({ path }) => path === root)) throw reader.broken(folder, `is a dependency, but holds no ${root}`);
  return files;
}

/** Cargo refuses a feature such as `proptest/std` once that dev-dependency is gone. */
function keepFeaturesFor(dependencies: string[], manifest: CargoManifest): CargoManifest {
  const stands = (feature: string) => !feature.includes("/") || dependencies.includes(feature.replace(/\??\/.*/, ""));
  return manifest.features
    ? { ...manifest, features: mapValues(manifest.features, (list) => list.filter(stands)) }
    : manifest;
}

function cargoToml(manifest: object): File {
  return { path: "Cargo.toml", content: stringify(withSortedKeys(manifest)) };
}

/** Runners that list the same crates in another order still share one set. */
function withSortedKeys(value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value) || value instanceof Date) return value;
  const entries = Object.entries(value).sort(([a], [b]) => naturalOrder(a, b));
  return Object.fromEntries(entries.map(([key, inner]) => [key, withSortedKeys(inner)]));
}

function isCando2({ name, spec }: Pick<Dependency, "name" | "spec">): boolean {
  return (spec.package ?? name) === CANDO2;
}

/** The cando2 on disk that a crate's manifest, or its workspace's `[patch]`, points to. */
function findCando2(reader: ProgramReader, { manifest, root }: Crate): string | undefined {
  const patches = Object.values(root.patch).flatMap((dependencies) => listDependencies({ dependencies }));
  return [...listDependencies(manifest), ...patches]
    .filter(isCando2)
    .map(({ spec }) => spec.path)
    .find((path) => path !== undefined && reader.has(join(path, "Cargo.toml")));
}

/** An executable has no manifest to follow, so the nearest `tools/cando2` above it decides. */
export function nearestCando2(reader: ProgramReader): string | undefined {
  return ancestry(reader.root)
    .map((folder) => join(folder, "tools", CANDO2))
    .find((folder) => reader.has(join(folder, "Cargo.toml")));
}

export function detectRules(reader: ProgramReader, cando2: string | undefined): Rules {
  if (cando2 === undefined) return "bundled";
  return reader.has(join(cando2, "src", "cli.rs")) ? "newer" : "older";
}
