/** Asks the compiler about the code that it really builds, with macros expanded and `cfg` applied. */
import type { Caps } from "../../domain/settings.ts";
import type { Box, Paths } from "../../sandbox/sandbox.ts";
import { collectedUnder, runTool } from "../tool.ts";
import { readCompileErrors, type RustcUnit } from "./rustc.ts";

/** Both are shell, and leave their findings in the folder `$FINDINGS`. */
export interface Inspection {
  /** Runs for each crate, in rustc's folder. `"$@"` is that call of rustc, which takes `-Z` flags. */
  eachCrate: string;
  /** Runs once, in the same folder, after the last crate. */
  afterwards?: string;
}

/** What is in `$FINDINGS`, by name, or why there is nothing. */
export type Inspected = { findings: Map<string, Buffer>; errors?: undefined } | { errors: string };

/** With unstable flags on, `cfg` would see one feature of the processor that the real build does not. */
export const AS_STABLE = "-Ctarget-feature=-x87";

export const findingsFolder = ({ work }: Paths): string => `${work}/.findings`;

/** The inspection's two parts, as whole scripts. */
export function inspectionScripts(paths: Paths, { eachCrate, afterwards = "true" }: Inspection) {
  const findings = `FINDINGS='${findingsFolder(paths)}'`;
  return {
    eachCrate: `export RUSTC_BOOTSTRAP=1 ${findings} && mkdir -p "$FINDINGS" && ${eachCrate}`,
    afterwards: `${findings} && ${afterwards}`,
  };
}

/** Of a crate that rustc builds alone. No other crate waits for its metadata, so it is not checked first. */
export async function inspectUnit(box: Box, caps: Caps, unit: RustcUnit, inspection: Inspection): Promise<Inspected> {
  const { eachCrate, afterwards } = inspectionScripts(box.paths, inspection);
  const folder = findingsFolder(box.paths);
  const rustc = ["rustc", ...unit.args, "-Copt-level=3", "--emit=dep-info,metadata", "--error-format=json"];
  const command = { program: "sh", args: ["-c", `${eachCrate} && ${afterwards}`, "sh", ...rustc], env: unit.env };
  const result = await runTool(box, caps, { files: unit.files, cwd: unit.cwd, command, collect: [folder] });
  return result.code === 0 ? { findings: collectedUnder(result, folder) } : readCompileErrors(result, box, caps);
}
