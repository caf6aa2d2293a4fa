/** Builds a project with `cargo build --release`, as the official runner does, or asks the compiler about it. */
import { quote } from "shlex";
import { binaryNameOf, DRIVER, libraryCrateName } from "../../domain/crate.ts";
import type { VectorProgram } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box, Paths } from "../../sandbox/sandbox.ts";
import { findingsFolder, type Inspected, type Inspection, inspectionScripts } from "../build/inspection.ts";
import type { CompileFailure } from "../build/rustc.ts";
import { collectedUnder } from "../tool.ts";
import { isLibrary } from "./manifests.ts";
import { cargoFailure, type CargoJob, type CargoResult, type Crates, runCargo, targetFolder } from "./run-cargo.ts";

type Built = { ok: true; binary: Buffer; result: CargoResult } | (CompileFailure & { result: CargoResult });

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

/**
 * Shell, for a wrapper of rustc: whether cargo is only asking it something, or is compiling a build script. A crate may
 * take a script's name, but only a script is an executable with no CARGO_BIN_NAME.
 */
const IS_NO_OWN_CRATE = `test -z "\${CARGO_CRATE_NAME-}" ||
  { test -z "\${CARGO_BIN_NAME-}" && case " $* " in *" --crate-type bin "*) ;; *) false ;; esac; }`;

/** Puts a script around each call of rustc on a project's own packages. RUSTFLAGS would compile every crate again. */
function wrappingRustc({ work }: Paths, script: string): Pick<CargoJob, "extra" | "env"> {
  const content = `#!/bin/sh\nif ${IS_NO_OWN_CRATE}; then exec "$@" --cap-lints allow; fi\n${script}\n`;
  const wrapper = { path: `${work}/.rustc-wrapper`, content, executable: true };
  return { extra: [wrapper], env: { RUSTC_WORKSPACE_WRAPPER: wrapper.path } };
}

/** Macros run in the build, and are no part of what it makes. A shared library must stay movable. */
export function withOwnFlags(paths: Paths, flags: string[]): Pick<CargoJob, "extra" | "env"> {
  const script = `case " $* " in
*" --crate-type proc-macro "*) exec "$@" --cap-lints allow ;;
*" --crate-type bin "*) movable= ;;
*) movable=-Crelocation-model=pic ;;
esac
RUSTC_BOOTSTRAP=1 exec "$@" --cap-lints allow ${flags.join(" ")} $movable`;
  return wrappingRustc(paths, script);
}

/** `args` are those that `cargo build` had. */
export async function inspectWithCargo(
  box: Box,
  caps: Caps,
  crates: Crates,
  { files, args }: Pick<CargoJob, "files" | "args">,
  inspection: Inspection,
): Promise<Inspected> {
  const { eachCrate, afterwards } = inspectionScripts(box.paths, inspection);
  const folder = findingsFolder(box.paths);
  const wrapping = wrappingRustc(box.paths, `"$@" --cap-lints allow && ${eachCrate}`);
  const job = { files, args: ["check", ...args], ...wrapping, after: afterwards, collect: [folder] };
  const result = await runCargo(box, caps, crates, job);
  return result.code === 0 ? { findings: collectedUnder(result, folder) } : cargoFailure(result, box, caps);
}
