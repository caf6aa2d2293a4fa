/** What a project's Cargo.toml says about how its library and its tests are built. */
import { posix } from "node:path";
import { stringify } from "smol-toml";
import { z } from "zod";
import type { TestedCrate } from "../../domain/program.ts";
import { LIBRARY_ROOT } from "../../domain/tested-crate.ts";
import type { ProgramReader } from "../program-reader.ts";
import { Dependencies, dependenciesOf, readCrate, readToml } from "../runners/cargo-manifest.ts";

const Targets = z.array(z.object({ path: z.string().optional() })).default([]);
const ForTests = z.object({ test: Targets, bin: Targets, "dev-dependencies": Dependencies.default({}) });
const Lock = z.looseObject({ package: z.array(z.looseObject({ source: z.string().optional() })).default([]) });

type Manifest = Pick<TestedCrate, "name" | "version" | "library" | "edition" | "dependencies" | "manifest" | "lock">;

export function readManifest(reader: ProgramReader, folder: string): Manifest & { testPaths: string[] } {
  const file = `${folder}/Cargo.toml`;
  const forTests = readToml(reader, file, ForTests);
  // The tests are linked to the crates that were built with the library, so theirs must be among those.
  const { bin, lib, ...tables } = readCrate(reader, folder, forTests["dev-dependencies"]).manifest;
  if (posix.normalize(lib?.path ?? LIBRARY_ROOT) !== LIBRARY_ROOT) {
    throw reader.broken(file, `puts the library elsewhere than in ${LIBRARY_ROOT}`);
  }
  const [local] = dependenciesOf(tables).find(([, spec]) => spec.path ?? spec.git) ?? [];
  if (local) throw reader.broken(file, `depends on ${local}, which is not from the registry`);

  const { name, version, edition } = tables.package;
  const library = lib?.name ?? name.replaceAll("-", "_");
  const ofLibrary = dependenciesOf(readCrate(reader, folder).manifest);
  return {
    name,
    version: textOr(version, "0.0.0"),
    library,
    edition: textOr(edition, "2015"),
    dependencies: Object.fromEntries(ofLibrary.map(([crate, spec]) => [crate, textOr(spec.version, "*")])),
    manifest: stringify({ ...tables, lib: { name: library } }),
    ...(reader.has(`${folder}/Cargo.lock`) && { lock: pinnedCrates(reader, `${folder}/Cargo.lock`) }),
    testPaths: [...forTests.test, ...forTests.bin].flatMap(({ path }) => (path ? posix.normalize(path) : [])),
  };
}

const textOr = (value: unknown, otherwise: string): string => (typeof value === "string" ? value : otherwise);

/** Without the project's own entry, projects that pin the same crates share one compilation of them. */
function pinnedCrates(reader: ProgramReader, file: string): string {
  const lock = readToml(reader, file, Lock);
  return stringify({ ...lock, package: lock.package.filter(({ source }) => source) });
}
