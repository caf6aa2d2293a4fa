/** Writes the manifests that cargo is given. */
import { posix } from "node:path";
import { stringify } from "smol-toml";
import type { Dependency } from "../../domain/cargo-toml.ts";
import { DRIVER, EDITION, libraryCrateName, PACKAGE, projectRootOf, rootFileOf } from "../../domain/crate.ts";
import type { File } from "../../domain/files.ts";
import { groupBy } from "../../domain/lists.ts";
import type { DropInProgram, LibraryProgram, VectorProgram } from "../../domain/program.ts";
import { blank } from "../../domain/text/rust-text.ts";
import type { Table } from "./crates.ts";
import { Refusal } from "./project-files.ts";
import { manifestIn, type Package, type Workspace } from "./workspace.ts";

/** The files, with a Cargo.toml that builds what the task wants if they have none. `crates` are the allowed ones. */
export function withManifest(files: File[], program: VectorProgram, crates: string[] = []): File[] {
  const find = (wanted: string) => files.find(({ path }) => path === wanted);
  if (find("Cargo.toml")) return files;
  const elsewhere = isLibrary(program) ? [] : [`src/bin/${DRIVER}.rs`];
  const roots = [projectRootOf(program.type), rootFileOf(program.type), ...elsewhere];
  const root = roots.map(find).find(Boolean);
  if (!root) throw new Refusal(`The project has neither a Cargo.toml nor ${projectRootOf(program.type)}.`);

  const library = find(root.path === "main.rs" ? "lib.rs" : "src/lib.rs");
  const targets = isLibrary(program)
    ? { lib: { name: libraryCrateName(program), path: root.path, "crate-type": ["cdylib"] } }
    : { bin: [{ name: DRIVER, path: root.path }], lib: library && libraryBeside(root, library, files, crates) };
  // Cargo would find further targets by itself, and one that the task does not need could fail the build.
  const hasOtherBinary = files.some((file) => file !== root && /^src\/(main\.rs$|bin\/)/.test(file.path));
  const found = { ...(hasOtherBinary && { autobins: false }), ...(library && !targets.lib && { autolib: false }) };
  const content = stringify({ package: { ...PACKAGE, edition: EDITION, ...found }, ...targets });
  return [...files, { path: "Cargo.toml", content }];
}

/** Nothing if the binary has the file as a module. */
function libraryBeside(main: File, library: File, files: File[], crates: string[]): Table | undefined {
  const others = files.filter((file) => file !== main && file !== library && /^src\/.*\.rs$/.test(file.path));
  // The binary's own modules may be the only ones to name it.
  const name = guessLibraryName([main], library, crates) ?? guessLibraryName([main, ...others], library, crates);
  const isModule = /\bmod\s+lib\s*;|"lib\.rs"/.test(main.content);
  return isModule && name !== DRIVER ? undefined : { name: name ?? DRIVER, path: library.path };
}

export const isLibrary = (program: VectorProgram): program is LibraryProgram | DropInProgram =>
  program.type !== "executable";

export function writeManifests(workspace: Workspace): File[] {
  const { root, packages } = workspace;
  const members = packages.filter(({ folder }) => folder !== ".");
  const top = packages.find(({ folder }) => folder === ".");
  const ofRoot = {
    ...(top && toManifestTables(top)),
    profile: getReleaseProfile(workspace),
    workspace: {
      members: members.map(({ folder }) => folder),
      "default-members": root.workspace["default-members"],
      resolver: "2",
      package: root.workspace.package,
    },
  };
  return [
    { path: "Cargo.toml", content: stringify(ofRoot) },
    ...members.map((member) => ({ path: manifestIn(member.folder), content: stringify(toManifestTables(member)) })),
  ];
}

/** Without what is the default anyway, since each different profile costs a compilation of the crates. */
export function getReleaseProfile({ root }: Workspace): Table | undefined {
  const changed = Object.entries(root.profile?.release ?? {}).filter(([, value]) => value && value !== "unwind");
  return changed.length > 0 ? { release: Object.fromEntries(changed) } : undefined;
}

export function getEdition({ root, packages }: Workspace): string {
  const editions = [packages[0]?.package.edition, root.workspace.package?.edition];
  return editions.find((edition) => typeof edition === "string") ?? "2015";
}

function toManifestTables({ folder, package: table, lib, bin, features, dependencies }: Package): Table {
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

const NEVER_OURS = ["std", "core", "alloc", "crate", "self", "super", "libc"];

/** The start of a path, and the name, list or `*` that follows it. */
const PATH = /(?<![\w:])(?:::)?([a-z_]\w*)\s*::\s*(\w+|\*|\{[^;]*)/g;

/**
 * With no manifest, only the binary's code says what the library beside it is called: it is the crate that `users` take
 * the library's items from, if they name one. `crates` are those that the run allows.
 */
function guessLibraryName(users: File[], library: File, crates: string[]): string | undefined {
  const [code, exported] = [users.map(visible).join("\n"), publicWords(visible(library))];
  const others = new Set([...NEVER_OURS, ...crates.map((name) => name.replaceAll("-", "_")), ...localNames(code)]);
  const paths = [...code.matchAll(PATH)].map(([, root = "", rest = ""]) => ({ root, rest }));
  const wholeImports = [...code.matchAll(/\b(?:extern\s+crate|use)\s+(\w+)\s*(?:;|as\b)/g)];
  const whole = wholeImports.map(([, root = ""]) => ({ root, rest: "*" }));
  const candidates = [...paths, ...whole].filter(({ root }) => !others.has(root) && !PRIMITIVE.test(root));

  const natural = candidates.find(({ root }) => root === DRIVER || root === PACKAGE.name);
  const fitting = candidates.find(({ rest }) => rest.match(/\w+/g)?.some((name) => exported.has(name)));
  return (natural ?? fitting ?? candidates.find(({ rest }) => rest === "*"))?.root;
}

const PRIMITIVE = /^([iuf](\d+|size)|char|str|bool|clippy|rustfmt)$/;

const visible = ({ content }: File): string => blank(content, "comment", "string");

function publicWords(code: string): Set<string> {
  const declarations = code.match(/\bpub\b[^;(=]{0,200}/g) ?? [];
  return new Set(declarations.join(" ").match(/\w+/g));
}

/** Modules that the file declares or imports, such as `io` after `use std::io`. */
function localNames(code: string): string[] {
  const modules = [...code.matchAll(/\bmod\s+(\w+)/g)].map(([, name = ""]) => name);
  const imports = [...code.matchAll(/\buse\s+(?:::)?(\w+)([^;]*)/g)];
  const imported = imports.flatMap(([, root, rest = ""]) => rest.match(/\w+/g)?.filter((name) => name !== root) ?? []);
  return [...modules, ...imported];
}
