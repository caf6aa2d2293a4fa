/** Builds a project as the official runner does, and picks the file that is tested. */
import { quote } from "shlex";
import { binaryNameOf, DRIVER, libraryCrateName } from "../../domain/crate.ts";
import type { VectorProgram } from "../../domain/program.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { CompileFailure } from "../build/rustc.ts";
import { collectedUnder } from "../tool.ts";
import { cargoFailure, type CargoJob, type CargoResult, type Crates, runCargo, targetFolder } from "./run-cargo.ts";

type CargoBuild = { ok: true; binary: Buffer; result: CargoResult } | (CompileFailure & { result: CargoResult });

/** `otherNames` are further files of `target/release` that will do, if the task's own is not built. */
export async function buildWithCargo(
  box: Box,
  crates: Crates,
  program: VectorProgram,
  job: Omit<CargoJob, "args">,
  otherNames: string[] = [],
): Promise<CargoBuild> {
  if (program.type === "drop-in") return buildOneLibrary(box, crates, { ...job, args: ["build", "--release"] });
  const release = `${targetFolder(box.paths)}/release`;
  const output = `${box.paths.work}/output`;
  const candidates = [...officialPaths(program), ...otherNames].map((path) => quote(`${release}/${path}`));
  const after = `for file in ${candidates.join(" ")}; do if test -f "$file"; then exec mv "$file" ${quote(output)}; fi; done`;
  const result = await runCargo(box, crates, { ...job, args: ["build", "--release"], after, collect: [output] });
  if (result.code !== 0) return { ...(await cargoFailure(result, box)), result };
  const binary = result.collected.get(output);
  return binary ? { ok: true, binary, result } : { ok: false, errors: notBuilt(program), codes: [], result };
}

/** Runs a job of `cargo build`, and gives the executables and shared libraries that it was asked for, by name. */
export async function buildOutputs(box: Box, crates: Crates, job: CargoJob) {
  const [release, folder] = [`${targetFolder(box.paths)}/release`, `${box.paths.work}/outputs`];
  const move = `find ${quote(release)} -maxdepth 1 -type f -perm -u+x -exec mv {} ${quote(folder)} ';'`;
  const after = `${job.after ?? ""}\nmkdir ${quote(folder)} && ${move}`;
  const result = await runCargo(box, crates, { ...job, after, collect: [folder, ...(job.collect ?? [])] });
  return { result, outputs: collectedUnder(result, folder) };
}

export const isSharedLibrary = (name: string): boolean => name.endsWith(".so");

export const NO_CDYLIB =
  '`cargo build --release` succeeds, but yields no shared library. Cargo.toml needs a [lib] with crate-type = ["cdylib"].';

async function buildOneLibrary(box: Box, crates: Crates, job: CargoJob): Promise<CargoBuild> {
  const { result, outputs } = await buildOutputs(box, crates, job);
  if (result.code !== 0) return { ...(await cargoFailure(result, box)), result };
  const libraries = [...outputs].filter(([name]) => isSharedLibrary(name));
  const [only] = libraries;
  if (only && libraries.length === 1) return { ok: true, binary: only[1], result };
  const names = libraries.map(([name]) => name).sort();
  const several = `\`cargo build --release\` yields ${names.join(" and ")}. Only one package may be a cdylib.`;
  return { ok: false, errors: only ? several : NO_CDYLIB, codes: [], result };
}

/** Cargo cannot spell every library's name, so its nearest spellings count too. */
function officialPaths(program: VectorProgram): string[] {
  const wanted = binaryNameOf(program);
  if (program.type !== "library") return [wanted];
  const names = new Set([wanted, wanted.replaceAll("-", "_"), `lib${libraryCrateName(program)}.so`]);
  return [...names].flatMap((name) => [name, `deps/${name}`]);
}

function notBuilt(program: VectorProgram): string {
  const remedy =
    program.type === "library"
      ? `a [lib] with name = "${libraryCrateName(program)}" and crate-type = ["cdylib"]`
      : `a [[bin]] with name = "${DRIVER}"`;
  return `\`cargo build --release\` succeeds, but yields no ${binaryNameOf(program)}. Cargo.toml needs ${remedy}.`;
}
