import { join } from "node:path";
import { type Dependency, listDependencies } from "../../domain/cargo-toml.ts";
import type { Rules } from "../../domain/program.ts";
import { ancestry } from "../places.ts";
import type { ProgramReader } from "../program-reader.ts";
import { CANDO2, type Crate } from "./cargo-manifest.ts";

export function isCando2({ name, spec }: Pick<Dependency, "name" | "spec">): boolean {
  return (spec.package ?? name) === CANDO2;
}

/** The cando2 on disk that a crate's manifest, or its workspace's `[patch]`, points to. */
export function findCando2(reader: ProgramReader, { manifest, root }: Crate): string | undefined {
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
