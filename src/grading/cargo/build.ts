/** `cargo build --release`, as the official runner does it. */
import { quote } from "shlex";
import { binaryNameOf, DRIVER, libraryCrateName } from "../../domain/crate.ts";
import type { VectorProgram } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Failure } from "../build/rustc.ts";
import { isLibrary } from "./manifests.ts";
import { cargoFailure, type CargoJob, type CargoResult, type Crates, runCargo, targetFolder } from "./run-cargo.ts";

type Built = { ok: true; binary: Buffer; result: CargoResult } | (Failure & { result: CargoResult });

/** `otherNames` are further files of `target/release` that will do, if the task's own is not built. */
export async function buildWithCargo(
  box: Box,
  caps: Caps,
  crates: Crates,
  program: VectorProgram,
  job: Omit<CargoJob, "args">,
  otherNames: string[] = [],
): Promise<Built> {
  const release = `${targetFolder(box.paths)}/release`;
  const output = `${box.paths.work}/output`;
  const candidates = [...officialPaths(program), ...otherNames].map((path) => quote(`${release}/${path}`));
  const after = `for file in ${candidates.join(" ")}; do if test -f "$file"; then exec mv "$file" ${quote(output)}; fi; done`;
  const result = await runCargo(box, caps, crates, { ...job, args: ["build", "--release"], after, collect: [output] });
  if (result.code !== 0) return { ...(await cargoFailure(result, box, caps)), result };
  const binary = result.collected.get(output);
  return binary ? { ok: true, binary, result } : { ok: false, errors: notBuilt(program), codes: [], result };
}

/** Cargo cannot spell every library's name, so its nearest spellings count too. */
function officialPaths(program: VectorProgram): string[] {
  const wanted = binaryNameOf(program);
  if (!isLibrary(program)) return [wanted];
  const names = new Set([wanted, wanted.replaceAll("-", "_"), `lib${libraryCrateName(program)}.so`]);
  return [...names].flatMap((name) => [name, `deps/${name}`]);
}

function notBuilt(program: VectorProgram): string {
  const remedy = isLibrary(program)
    ? `a [lib] with name = "${libraryCrateName(program)}" and crate-type = ["cdylib"]`
    : `a [[bin]] with name = "${DRIVER}"`;
  return `\`cargo build --release\` succeeds, but yields no ${binaryNameOf(program)}. Cargo.toml needs ${remedy}.`;
}
