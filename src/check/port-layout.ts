/** Which folders a Cargo project is built from: its workspace, the members, and all that they reach by `path`. */
import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { z } from "zod";
import { ancestry, isWithin } from "../corpus/places.ts";
import { CargoToml, DependencySpecs, parseCargoToml } from "../domain/cargo-toml.ts";
import { UsageError } from "../domain/fault.ts";
import { describeParseErrorInFull } from "../domain/parse-error.ts";

const Tables = z.object({
  dependencies: DependencySpecs.optional(),
  "build-dependencies": DependencySpecs.optional(),
  "dev-dependencies": DependencySpecs.optional(),
});
const PortManifest = CargoToml.pick({ patch: true, workspace: true }).extend({
  ...Tables.shape,
  package: z.object({ name: z.string(), workspace: z.string().optional() }).optional(),
  target: z.record(z.string(), Tables).optional(),
});
type PortManifest = z.infer<typeof PortManifest>;

export interface PortLayout {
  /** That of the workspace. All paths are real and absolute. */
  root: string;
  /** Absent for a workspace that has only members. */
  packageName?: string;
  /** The packages that cargo reads. */
  packages: string[];
  /** The roots of further workspaces, from which some of those inherit. */
  workspaces: string[];
}

export function findPortLayout(typed: string): PortLayout {
  if (!existsSync(join(typed, "Cargo.toml"))) {
    throw new UsageError(`${typed} has no Cargo.toml. PORT is the folder of a Cargo project.`);
  }
  const folder = realpathSync(typed);
  const root = findWorkspaceRoot(folder);
  const { workspace, patch = {} } = readManifest(root);
  const members = (workspace?.members ?? []).flatMap((pattern) => expand(resolve(root, pattern)));
  const reached = new Set([folder, root, ...members, ...Object.values(patch).flatMap((specs) => pathsIn(specs, root))]);
  const workspaces = new Set([root]);
  const packages: string[] = [];
  // A set's iterator also visits what is added on the way.
  for (const each of reached) {
    // Cargo will say so, if it matters.
    if (!hasManifest(each)) continue;
    const manifest = readManifest(each);
    if (!manifest.package) continue;
    const itsRoot = findWorkspaceRoot(each);
    packages.push(each);
    workspaces.add(itsRoot);
    for (const path of listPathDependencies(manifest, each, itsRoot)) reached.add(path);
  }
  return { root, packageName: readManifest(folder).package?.name, packages, workspaces: [...workspaces] };
}

const hasManifest = (folder: string) => existsSync(join(folder, "Cargo.toml"));

function readManifest(folder: string): PortManifest {
  const path = join(folder, "Cargo.toml");
  try {
    return parseCargoToml(readFileSync(path, "utf8"), PortManifest);
  } catch (error) {
    throw new UsageError(`${path} cannot be read: ${describeParseErrorInFull(error)}`);
  }
}

/** As cargo does: the nearest manifest with a [workspace] that does not exclude the package. */
function findWorkspaceRoot(folder: string): string {
  const named = readManifest(folder).package?.workspace;
  if (named !== undefined) return resolve(folder, named);
  const isRoot = (above: string) => {
    const workspace = hasManifest(above) ? readManifest(above).workspace : undefined;
    if (!workspace) return false;
    const isAmong = (paths: string[]) => paths.some((path) => isWithin(resolve(above, path), folder));
    return above === folder || !isAmong(workspace.exclude) || isAmong(workspace.members);
  };
  return ancestry(folder).find(isRoot) ?? folder;
}

const pathsIn = (specs: DependencySpecs, base: string): string[] =>
  Object.values(specs).flatMap(({ path }) => (path === undefined ? [] : resolve(base, path)));

function listPathDependencies(manifest: PortManifest, folder: string, root: string): string[] {
  const shared = readManifest(root).workspace?.dependencies ?? {};
  const tables = [manifest, ...Object.values(manifest.target ?? {})];
  const all = tables.flatMap((each) => Tables.keyof().options.map((table) => each[table] ?? {}));
  return all.flatMap((specs) => {
    const inherited = Object.entries(shared).filter(([name]) => specs[name]?.workspace);
    return [...pathsIn(specs, folder), ...pathsIn(Object.fromEntries(inherited), root)];
  });
}

/** A name with a wildcard stands for every folder there. Cargo picks among them. */
function expand(pattern: string): string[] {
  const names = pattern.split(sep);
  const at = names.findIndex((name) => /[*?[]/.test(name));
  if (at < 0) return [pattern];
  const parent = dirname(names.slice(0, at + 1).join(sep));
  const entries = existsSync(parent) ? readdirSync(parent, { withFileTypes: true }) : [];
  const folders = entries.filter((entry) => entry.isDirectory()).map(({ name }) => join(parent, name));
  return folders.flatMap((folder) => expand(join(folder, ...names.slice(at + 1))));
}
