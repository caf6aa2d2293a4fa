/** Builds a project with `cargo build --release`, as the official runner does, or asks the compiler about it. */
import { quote } from "shlex";
import { binaryNameOf, DRIVER, libraryCrateName } from "../../domain/crate.ts";
import type { File } from "../../domain/files.ts";
import type { VectorProgram } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box, Paths } from "../../sandbox/sandbox.ts";
import {
  type Inspected,
  type Inspection,
  inspector,
  IS_NO_OWN_CRATE,
  lastStep,
  readFindings,
} from "../build/inspection.ts";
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

/** `args` are those that `cargo build` had. */
export async function inspectWithCargo(
  box: Box,
  caps: Caps,
  crates: Crates,
  files: File[],
  inspection: Inspection,
  args = ["--release"],
): Promise<Inspected> {
  const wrapper = inspector(box.paths, inspection);
  const result = await runCargo(box, caps, crates, {
    files,
    args: ["check", ...args],
    extra: [wrapper],
    env: { RUSTC_WORKSPACE_WRAPPER: wrapper.path },
    ...lastStep(box.paths, inspection),
  });
  return result.code === 0 ? readFindings(result, box.paths) : cargoFailure(result, box, caps);
}

/** Build scripts and macros run in the build, and are no part of what it makes. A shared library must stay movable. */
const wrapperWith = (flags: string[]) => `#!/bin/sh
if ${IS_NO_OWN_CRATE}; then exec "$@" --cap-lints allow; fi
case " $* " in
*" --crate-type proc-macro "*) exec "$@" --cap-lints allow ;;
*" --crate-type bin "*) movable= ;;
*) movable=-Crelocation-model=pic ;;
esac
RUSTC_BOOTSTRAP=1 exec "$@" --cap-lints allow ${flags.join(" ")} $movable
`;

/** Gives rustc further flags for a project's own packages. RUSTFLAGS would have every crate compiled again. */
export function withOwnFlags({ work }: Paths, flags: string[]): Pick<CargoJob, "extra" | "env"> {
  const wrapper = { path: `${work}/with-flags`, content: wrapperWith(flags), executable: true };
  return { extra: [wrapper], env: { RUSTC_WORKSPACE_WRAPPER: wrapper.path } };
}
