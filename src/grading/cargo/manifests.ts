/** Writes the manifests that cargo is given. */
import { posix } from "node:path";
import { stringify } from "smol-toml";
import { DRIVER, EDITION, libraryCrateName, PACKAGE, projectRootOf, rootFileOf } from "../../domain/crate.ts";
import type { File } from "../../domain/files.ts";
import { groupBy } from "../../domain/grouping.ts";
import type { Program } from "../../domain/program.ts";
import { vectorKindOf } from "../task-kinds/index.ts";
import type { Table } from "./crates.ts";
import { Refusal } from "./project-files.ts";
import { type Dependency, manifestIn, type Package, type Workspace } from "./workspace.ts";

/** The files, with a Cargo.toml that builds what the task wants if they have none. */
export function withManifest(files: File[], program: Program): File[] {
  const has = (wanted: string) => files.some(({ path }) => path === wanted);
  if (has("Cargo.toml")) return files;
  const path = [projectRootOf(program.type), rootFileOf(program.type)].find(has);
  if (!path) throw new Refusal(`The project has neither a Cargo.toml nor ${projectRootOf(program.type)}.`);
  const target = isLibrary(program)
    ? { lib: { name: libraryCrateName(program), path, "crate-type": ["cdylib"] } }
    : { bin: [{ name: DRIVER, path }] };
  const content = stringify({ package: { ...PACKAGE, edition: EDITION }, ...target });
  return [...files, { path: "Cargo.toml", content }];
}

export const isLibrary = ({ type }: Program): boolean => vectorKindOf(type).rust.crateType === "cdylib";

export function writeManifests(workspace: Workspace): File[] {
  const { root, packages } = workspace;
  const members = packages.filter(({ folder }) => folder !== ".");
  const top = packages.find(({ folder }) => folder === ".");
  const ofRoot = {
    ...(top && tablesOf(top)),
    profile: profileOf(workspace),
    workspace: {
      members: members.map(({ folder }) => folder),
      "default-members": root.workspace["default-members"],
      resolver: "2",
      package: root.workspace.package,
    },
  };
  return [
    { path: "Cargo.toml", content: stringify(ofRoot) },
    ...members.map((member) => ({ path: manifestIn(member.folder), content: stringify(tablesOf(member)) })),
  ];
}

/** Without what is the default anyway, since each different profile costs a compilation of the crates. */
export function profileOf({ root }: Workspace): Table | undefined {
  const changed = Object.entries(root.profile?.release ?? {}).filter(([, value]) => value && value !== "unwind");
  return changed.length > 0 ? { release: Object.fromEntries(changed) } : undefined;
}

export function editionOf({ root, packages }: Workspace): string {
  const editions = [packages[0]?.package.edition, root.workspace.package?.edition];
  return editions.find((edition) => typeof edition === "string") ?? "2015";
}

function tablesOf({ folder, package: table, lib, bin, features, dependencies }: Package): Table {
  const fromHere = dependencies.map(({ spec, ...rest }) => ({
    ...rest,
    spec: spec.path === undefined ? spec : { ...spec, path: posix.relative(`/${folder}`, `/${spec.path}`) },
  }));
  return {
    package: table,
    lib,
    ...(bin.length > 0 && { bin }),
    ...(Object.keys(features).length > 0 && { features }),
    ...dependencyTables(fromHere),
  };
}

export function dependencyTables(dependencies: Dependency[]): Table {
  const byTable = (some: Dependency[]) =>
    mapGroups(
      groupBy(some, ({ table }) => table),
      (own) => Object.fromEntries(own.map(({ name, spec }) => [name, spec])),
    );
  const platforms = groupBy(dependencies, ({ platform = "" }) => platform);
  const everywhere = byTable(platforms.get("") ?? []);
  platforms.delete("");
  return { ...everywhere, ...(platforms.size > 0 && { target: mapGroups(platforms, byTable) }) };
}

function mapGroups(groups: Map<string, Dependency[]>, tableOf: (group: Dependency[]) => Table): Table {
  return Object.fromEntries([...groups].map(([key, group]) => [key, tableOf(group)]));
}
