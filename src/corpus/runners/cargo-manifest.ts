/** Reads a `Cargo.toml` so that it stands alone: inheritance resolved, and every dependency's path absolute. */
import { join, resolve } from "node:path";
import {
  CargoToml,
  type DependencySpec,
  type DependencySpecs,
  type DependencyTables,
  inheritDependency,
  Inherited,
  parseCargoToml,
} from "../../domain/cargo-toml.ts";
import { mapValues } from "../../domain/lists.ts";
import { ancestry, isWithin } from "../places.ts";
import type { ProgramReader } from "../program-reader.ts";

export const CANDO2 = "cando2";

export type CargoManifest = Omit<CargoToml, "workspace" | "patch"> & Required<Pick<CargoToml, "package">>;

export interface Crate {
  folder: string;
  manifest: CargoManifest;
  /** Of its workspace, or its own when it is in none. */
  root: { folder: string; patch: Record<string, DependencySpecs>; resolver: string };
}

/** `more` are dependencies to take as if it had named them. */
export function readCrate(reader: ProgramReader, location: string, more?: DependencySpecs): Crate {
  const folder = resolve(reader.root, location);
  const file = join(folder, "Cargo.toml");
  const toml = readCargoToml(reader, folder);
  const { workspace: ownWorkspace, patch, package: declared, ...rest } = toml;
  if (!declared) throw reader.broken(file, "has no [package]");
  const root = (ownWorkspace ? undefined : enclosingWorkspace(reader, folder, declared.workspace)) ?? { folder, toml };
  const shared = root.toml.workspace;

  const inherit = <T>(what: string, value: T | undefined): T => {
    if (value === undefined) throw reader.broken(file, `inherits ${what}, which no workspace above it sets`);
    return value;
  };
  const fields = Object.entries(declared)
    // These three name places outside the crate, and do not affect a build.
    .filter(([key]) => !["workspace", "readme", "license-file"].includes(key))
    .map(
      ([key, value]) =>
        [key, Inherited.safeParse(value).success ? inherit(key, shared?.package?.[key]) : value] as const,
    );
  const own: CargoManifest = { ...rest, package: { ...Object.fromEntries(fields), name: declared.name } };
  if (more) own.dependencies = { ...more, ...own.dependencies };
  if (Inherited.safeParse(own.lints).success) own.lints = inherit("lints", shared?.lints);

  const manifest = mapDependencies(own, (name, { workspace, ...spec }) => {
    if (!workspace) return anchored(spec, folder);
    // A program copied out of its corpus can do without the corpus's cando2.
    const base = inherit(name, shared?.dependencies[name] ?? (name === CANDO2 ? {} : undefined));
    return inheritDependency(spec, anchored(base, root.folder));
  });
  const rootPackage = root.folder === folder ? manifest.package : root.toml.package;
  return {
    folder,
    manifest,
    root: {
      folder: root.folder,
      patch: mapValues(root.toml.patch ?? {}, (table) => mapValues(table, (spec) => anchored(spec, root.folder))),
      resolver: shared?.resolver ?? (rootPackage?.edition === "2024" ? "3" : "2"),
    },
  };
}

export function mapDependencies(
  manifest: CargoManifest,
  map: (name: string, spec: DependencySpec) => DependencySpec,
): CargoManifest {
  const mapNeeds = ({ dependencies, "build-dependencies": forBuild }: DependencyTables): DependencyTables => ({
    ...(dependencies && { dependencies: mapValues(dependencies, (spec, name) => map(name, spec)) }),
    ...(forBuild && { "build-dependencies": mapValues(forBuild, (spec, name) => map(name, spec)) }),
  });
  return {
    ...manifest,
    ...mapNeeds(manifest),
    ...(manifest.target && { target: mapValues(manifest.target, mapNeeds) }),
  };
}

function anchored(spec: DependencySpec, folder: string): DependencySpec {
  return spec.path === undefined ? spec : { ...spec, path: resolve(folder, spec.path.replaceAll("\\", "/")) };
}

function enclosingWorkspace(
  reader: ProgramReader,
  crate: string,
  named: unknown,
): { folder: string; toml: CargoToml } | undefined {
  for (const folder of typeof named === "string" ? [resolve(crate, named)] : ancestry(crate).slice(1)) {
    if (!reader.has(join(folder, "Cargo.toml"))) continue;
    const toml = readCargoToml(reader, folder);
    const isExcluded = toml.workspace?.exclude.some((path) => isWithin(resolve(folder, path), crate));
    if (toml.workspace && !isExcluded) return { folder, toml };
  }
  return undefined;
}

function readCargoToml(reader: ProgramReader, folder: string): CargoToml {
  return reader.parse(join(folder, "Cargo.toml"), (text) => parseCargoToml(text, CargoToml));
}
