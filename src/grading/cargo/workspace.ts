/**
 * Reads a project's manifests into what we let cargo see of them. A key that is not named here never reaches cargo, so
 * nothing that cargo learns to do later can be asked of it.
 */
import { posix } from "node:path";
import { z } from "zod";
import {
  CargoToml,
  type Dependency,
  type DependencySpec,
  inheritDependency,
  Inherited,
  listDependencies,
  parseCargoToml,
  WorkspaceTable,
} from "../../domain/cargo-toml.ts";
import type { File } from "../../domain/files.ts";
import { describeParseErrorInFull } from "../../domain/parse-error.ts";
import { isInProject, MOST_BUILD_FILE_BYTES, Refusal } from "./project-files.ts";

const Names = z.array(z.string());
const Text = z.union([z.string(), Inherited]).optional();

const CargoTarget = z.object({
  name: z.string().optional(),
  path: z.string().optional(),
  "crate-type": Names.optional(),
  crate_type: Names.optional(),
  "proc-macro": z.boolean().optional(),
  proc_macro: z.boolean().optional(),
  "required-features": Names.optional(),
});

/** Code can read the last three through `env!`. */
const Inheritable = z.object({
  version: Text,
  edition: Text,
  description: Text,
  license: Text,
  authors: z.union([Names, Inherited]).optional(),
});

const PackageTable = Inheritable.extend({
  name: z.string(),
  build: z.union([z.string(), z.boolean()]).optional(),
  autobins: z.boolean().optional(),
  autolib: z.boolean().optional(),
});

/** Only what changes how a program behaves. The rest would give some translations a better compiler than others. */
const Release = z.object({
  panic: z.enum(["unwind", "abort"]).optional(),
  "overflow-checks": z.boolean().optional(),
  "debug-assertions": z.boolean().optional(),
});

const ScreenedManifest = CargoToml.pick({ dependencies: true, "build-dependencies": true, target: true }).extend({
  package: PackageTable.optional(),
  lib: CargoTarget.optional(),
  bin: z.array(CargoTarget).default([]),
  features: z.record(z.string(), Names).default({}),
  workspace: WorkspaceTable.pick({ members: true, exclude: true, "default-members": true, dependencies: true })
    .extend({ package: Inheritable.optional() })
    .prefault({}),
  profile: z.object({ release: Release.optional() }).optional(),
  patch: z.record(z.string(), z.unknown()).optional(),
  replace: z.record(z.string(), z.unknown()).optional(),
});
type ScreenedManifest = z.infer<typeof ScreenedManifest>;

export interface Package extends Pick<ScreenedManifest, "lib" | "bin" | "features"> {
  /** `.` for the root. */
  folder: string;
  package: z.infer<typeof PackageTable>;
  /** With inheritance resolved. A `path` is relative to the project. */
  dependencies: Dependency[];
}

export interface Workspace {
  root: ScreenedManifest;
  /** The root, its members, and all that they reach by `path`. */
  packages: Package[];
}

export const manifestIn = (folder: string): string => posix.join(folder, "Cargo.toml");

/** Throws `Refusal`. */
export function readWorkspace(files: File[]): Workspace {
  const root = readManifest(files, ".");
  const folders = new Set([...(root.package ? ["."] : []), ...listMembers(root, files)]);
  if (folders.size === 0) throw new Refusal("Cargo.toml has no [package], and no members in [workspace].");
  const packages: Package[] = [];
  // A set's iterator also visits what is added on the way.
  for (const folder of folders) {
    const { package: table, lib, bin, features, ...rest } = folder === "." ? root : readManifest(files, folder);
    if (!table) throw new Refusal(`${manifestIn(folder)} has no [package].`);
    for (const path of [lib?.path, ...bin.map((target) => target.path), table.build]) {
      if (typeof path === "string") inProject(folder, path);
    }
    const dependencies = listDependencies(rest).map((each) => ({
      ...each,
      spec: resolveDependency(each, folder, root),
    }));
    for (const { spec } of dependencies) if (spec.path !== undefined) folders.add(spec.path);
    packages.push({ folder, package: table, lib, bin, features, dependencies });
  }
  return { root, packages };
}

function readManifest(files: File[], folder: string): ScreenedManifest {
  const path = manifestIn(folder);
  const text = files.find((file) => file.path === path)?.content;
  if (text === undefined) throw new Refusal(`${path} is missing, though a manifest names that folder.`);
  if (text.length > MOST_BUILD_FILE_BYTES) {
    throw new Refusal(`${path} is over the limit of ${MOST_BUILD_FILE_BYTES >> 10} KiB.`);
  }
  try {
    return parseCargoToml(text, ScreenedManifest);
  } catch (error) {
    throw new Refusal(`${path} cannot be read: ${describeParseErrorInFull(error)}`);
  }
}

/** From a path in a folder's manifest to one relative to the project. */
export function inProject(folder: string, path: string): string {
  const joined = posix.join(folder, path).replace(/\/$/, "");
  if (!posix.isAbsolute(path) && (joined === "." || isInProject(joined))) return joined;
  throw new Refusal(
    `${manifestIn(folder)} names the path "${path}", which leaves the project. Use only its own files.`,
  );
}

/** A pattern may have a `*` in each of its names. */
function listMembers({ workspace: { members, exclude } }: ScreenedManifest, files: File[]): string[] {
  const manifests = files.filter(({ path }) => path.endsWith("/Cargo.toml"));
  const excluded = exclude.map((path) => posix.join(path, "."));
  const folders = manifests.map(({ path }) => posix.dirname(path)).filter((folder) => !excluded.includes(folder));
  return members.flatMap((member) => {
    const pattern = inProject(".", member);
    return pattern.includes("*") ? folders.filter((folder) => fitsPattern(folder, pattern)) : pattern;
  });
}

function fitsPattern(folder: string, pattern: string): boolean {
  const [names, wanted] = [folder.split("/"), pattern.split("/")];
  const fits = (part: string, index: number) => {
    const [name = "", parts] = [names[index], part.split("*")];
    return parts.length === 1 ? name === part : name.startsWith(parts[0] ?? "") && name.endsWith(parts.at(-1) ?? "");
  };
  return names.length === wanted.length && wanted.every(fits);
}

function resolveDependency(dependency: Dependency, folder: string, root: ScreenedManifest): DependencySpec {
  const { name } = dependency;
  const { workspace: isInherited, ...own } = dependency.spec;
  const anchored = (spec: DependencySpec, base: string): DependencySpec =>
    spec.path === undefined ? spec : { ...spec, path: inProject(base, spec.path) };
  if (!isInherited) return anchored(own, folder);
  const shared = root.workspace.dependencies[name];
  if (!shared) throw new Refusal(`${manifestIn(folder)} inherits ${name}, which [workspace.dependencies] lacks.`);
  return inheritDependency(own, anchored(shared, "."));
}
