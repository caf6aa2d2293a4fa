/** What a project's Cargo.toml says about how its library and its tests are built, and what `--crates` adds to it. */
import { posix } from "node:path";
import { parse, stringify } from "smol-toml";
import { z } from "zod";
import { CargoToml, CargoTomlWithTests, listDependencies, parseCargoToml } from "../../domain/cargo-toml.ts";
import type { File } from "../../domain/files.ts";
import type { Program, TestedCrate } from "../../domain/program.ts";
import { crateKey, MANIFEST } from "../../domain/project.ts";
import { LIBRARY_ROOT } from "../../domain/tested-crate.ts";
import type { ProgramReader } from "../program-reader.ts";
import { readCrate } from "../runners/cargo-manifest.ts";

const Lock = z.looseObject({ package: z.array(z.looseObject({ source: z.string().optional() })).default([]) });

type Manifest = Pick<TestedCrate, "name" | "version" | "library" | "edition" | "dependencies" | "manifest" | "lock">;

export function readManifest(reader: ProgramReader, folder: string): Manifest & { testPaths: string[] } {
  const file = `${folder}/Cargo.toml`;
  const forTests = reader.parse(file, (text) => parseCargoToml(text, CargoTomlWithTests));
  // The tests are linked to the crates that were built with the library, so theirs must be among those.
  const { bin, lib, ...tables } = readCrate(reader, folder, forTests["dev-dependencies"]).manifest;
  if (posix.normalize(lib?.path ?? LIBRARY_ROOT) !== LIBRARY_ROOT) {
    throw reader.broken(file, `puts the library elsewhere than in ${LIBRARY_ROOT}`);
  }
  const local = listDependencies(tables).find(({ spec }) => spec.path ?? spec.git);
  if (local) throw reader.broken(file, `depends on ${local.name}, which is not from the registry`);

  const { name, version, edition } = tables.package;
  const library = lib?.name ?? name.replaceAll("-", "_");
  const ofLibrary = listDependencies(readCrate(reader, folder).manifest);
  return {
    name,
    version: textOr(version, "0.0.0"),
    library,
    edition: textOr(edition, "2015"),
    dependencies: Object.fromEntries(ofLibrary.map(({ name: crate, spec }) => [crate, spec.version ?? "*"])),
    manifest: stringify({ ...tables, lib: { name: library } }),
    ...(reader.has(`${folder}/Cargo.lock`) && { lock: pinnedCrates(reader, `${folder}/Cargo.lock`) }),
    testPaths: [...(forTests.test ?? []), ...(bin ?? [])].flatMap(({ path }) => (path ? posix.normalize(path) : [])),
  };
}

const textOr = (value: unknown, otherwise: string): string => (typeof value === "string" ? value : otherwise);

/** Without the project's own entry, projects that pin the same crates share one compilation of them. */
function pinnedCrates(reader: ProgramReader, file: string): string {
  const lock = reader.parse(file, (text) => Lock.parse(parse(text)));
  return stringify({ ...lock, package: lock.package.filter(({ source }) => source) });
}

/** A project's manifest may lack a crate that its tests use. One that it names itself keeps its own version. */
export function withAddedCrates(program: Program, wanted: Record<string, string>): Program {
  if (program.type !== "crate") return program;
  const { crate } = program;
  const own = [
    crate.name,
    crate.library,
    ...Object.keys(crate.dependencies),
    ...Object.keys(dependenciesIn(crate.manifest)),
  ];
  const lacking = Object.entries(wanted).filter(([name]) => !own.map(crateKey).includes(crateKey(name)));
  if (lacking.length === 0) return program;

  const added = Object.fromEntries(lacking);
  const extended = (toml: string) => stringify({ ...parse(toml), dependencies: { ...dependenciesIn(toml), ...added } });
  // The shipped manifest is the one that is exported.
  const data = crate.data.map((file): File =>
    file.path === MANIFEST ? { ...file, content: extended(file.content) } : file,
  );
  const dependencies = { ...crate.dependencies, ...added };
  return { ...program, crate: { ...crate, dependencies, manifest: extended(crate.manifest), data } };
}

const dependenciesIn = (manifest: string) => parseCargoToml(manifest, CargoToml).dependencies ?? {};
