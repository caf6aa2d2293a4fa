/** Asks the compiler about the code that it really builds, with macros expanded and `cfg` applied. */
import type { Caps } from "../../domain/settings.ts";
import type { Box, JobResult, Paths, Placement } from "../../sandbox/sandbox.ts";
import { collectedUnder, runTool } from "../tool.ts";
import { readCompileErrors, type Unit } from "./rustc.ts";

/** Both are shell, and leave their findings in the folder `$FINDINGS`. */
export interface Inspection {
  /** Runs once a crate has been checked, in rustc's folder. `"$@"` is that call of rustc, which takes `-Z` flags. */
  eachCrate: string;
  /** Runs once, in the same folder, after the last crate. */
  afterwards?: string;
}

/** What is in `$FINDINGS`, by name, or why there is nothing. */
export type Inspected = { findings: Map<string, Buffer>; errors?: undefined } | { errors: string };

/** With unstable flags on, `cfg` would see one feature of the processor that the real build does not. */
export const AS_STABLE = "-Ctarget-feature=-x87";

/**
 * Shell, for a wrapper of rustc: whether cargo is only asking it something, or is compiling a build script. A crate may
 * take a script's name, but only a script is an executable with no CARGO_BIN_NAME.
 */
export const IS_NO_OWN_CRATE = `test -z "\${CARGO_CRATE_NAME-}" ||
  { test -z "\${CARGO_BIN_NAME-}" && case " $* " in *" --crate-type bin "*) ;; *) false ;; esac; }`;

const findingsFolder = ({ work }: Paths) => `${work}/.findings`;

/** Stands in for rustc, as cargo's `RUSTC_WORKSPACE_WRAPPER` does. Build scripts are no part of what is built. */
export function inspector(paths: Paths, { eachCrate }: Inspection): Placement {
  const content = `#!/bin/sh
if ${IS_NO_OWN_CRATE}; then exec "$@"; fi
"$@" --cap-lints allow || exit
export RUSTC_BOOTSTRAP=1 FINDINGS='${findingsFolder(paths)}'
mkdir -p "$FINDINGS" && ${eachCrate}
`;
  return { path: `${paths.work}/.inspector`, content, executable: true };
}

/** The rest of a job that runs the inspector. */
export function lastStep(paths: Paths, { afterwards = "true" }: Inspection) {
  return { after: `FINDINGS='${findingsFolder(paths)}' && ${afterwards}`, collect: [findingsFolder(paths)] };
}

export function readFindings(result: JobResult, paths: Paths): Inspected {
  return { findings: collectedUnder(result, findingsFolder(paths)) };
}

/** Of a crate that rustc builds alone. */
export async function inspectUnit(box: Box, caps: Caps, unit: Unit, inspection: Inspection): Promise<Inspected> {
  const wrapper = inspector(box.paths, inspection);
  const { after, collect } = lastStep(box.paths, inspection);
  const rustc = ["rustc", ...unit.args, "-Copt-level=3", "--emit=dep-info,metadata", "--error-format=json"];
  const command = { program: "sh", args: ["-c", `"$0" "$@" && ${after}`, wrapper.path, ...rustc], env: unit.env };
  const result = await runTool(box, caps, { files: [...unit.files, wrapper], cwd: unit.cwd, command, collect });
  return result.code === 0 ? readFindings(result, box.paths) : readCompileErrors(result, box, caps);
}
