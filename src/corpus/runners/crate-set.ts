import { join, posix } from "node:path";
import { stringify } from "smol-toml";
import { type DependencySpec, listDependencies } from "../../domain/cargo-toml.ts";
import { type File, naturalOrder } from "../../domain/files.ts";
import { mapValues } from "../../domain/lists.ts";
import type { CrateSet } from "../../domain/program.ts";
import type { ProgramReader } from "../program-reader.ts";
import { snapshotCrate } from "../snapshot.ts";
import { findCando2, isCando2 } from "./cando2.ts";
import { CANDO2, type CargoManifest, type Crate, mapDependencies, readCrate } from "./cargo-manifest.ts";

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
