/** Builds the library that a crate's tests link to, with cargo. No test, and no data of theirs, is in the box yet. */
import { unzipSync, zipSync } from "fflate";
import { parse, stringify } from "smol-toml";
import type { File } from "../../domain/files.ts";
import type { TestedCrate } from "../../domain/program.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { RunRecords } from "../../store/run-records.ts";
import type { Compiled } from "../build/rustc.ts";
import { prepareCrates } from "../cargo/crates.ts";
import { keepLinkable, type Linkable, linkableFolder, placeLinkable } from "../cargo/linkable.ts";
import { cargoFailure, type Crates, runCargo, withOwnFlags } from "../cargo/run-cargo.ts";
import type { Grader } from "../grader.ts";
import { collectedUnder } from "../tool.ts";

/** That of `cargo test`, so overflow and `debug_assert!` are checked. What serves only a debugger or a rebuild is off. */
const PROFILE = { dev: { debug: false, incremental: false } };

/** May compile crates, so call it before taking a box. */
export function prepareDependencies(
  grader: Grader,
  { manifest, lock }: TestedCrate,
  records?: RunRecords,
): Promise<Crates> {
  const { dependencies, target, features } = parse(manifest);
  const tables = { ...(dependencies && { dependencies }), ...(target && { target }), ...(features && { features }) };
  const needs = { packages: [tables], seedLock: lock, profile: PROFILE, buildArgs: [] };
  return prepareCrates(grader, needs, records);
}

export function withCrateManifest({ manifest }: TestedCrate, sources: File[]): File[] {
  const content = stringify({ ...parse(manifest), profile: PROFILE, workspace: { resolver: "2" } });
  return [{ path: "Cargo.toml", content }, ...sources];
}

/** Its `binary` is the library, packed with the crates that it links to. */
export async function buildLibrary(
  box: Box,
  crates: Crates,
  crate: TestedCrate,
  sources: File[],
  flags?: string[],
): Promise<Compiled> {
  const out = linkableFolder(box.paths);
  const job = {
    files: withCrateManifest(crate, sources),
    args: ["build", "--lib"],
    ...(flags && withOwnFlags(box.paths, flags)),
    collect: [out],
  };
  const result = await runCargo(box, crates, keepLinkable(box.paths, crate.library, job));
  const files = collectedUnder(result, out);
  if (result.code !== 0 || files.size === 0) return cargoFailure(result, box);
  return { ok: true, binary: Buffer.from(zipSync(Object.fromEntries(files), { level: 0 })) };
}

export const unpackLibrary = ({ paths }: Box, binary: Buffer): Linkable => placeLinkable(paths, unzipSync(binary));
