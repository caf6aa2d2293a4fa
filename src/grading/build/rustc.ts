/** The compiler without cargo, which would only add its own start-up. The flags are those that cargo passes. */
import type { File } from "../../domain/files.ts";
import type { Box, JobResult, Paths, Placement } from "../../sandbox/sandbox.ts";
import { inThreadIfLarge } from "../threads/threads.ts";
import { collectedUnder, describeAbnormalEnd, runTool } from "../tool.ts";
import { type CompileErrors, compilerErrors } from "./rustc-diagnostics.ts";

export const RELEASE = ["-C", "opt-level=3", "-C", "embed-bitcode=no", "-C", "strip=debuginfo"];

/** One crate, laid out in a box. */
export interface RustcUnit {
  files: Placement[];
  cwd: string;
  /** The root file, the crate's name and type, its edition and what it links to. */
  args: string[];
  env: Record<string, string>;
}

export interface CompileFailure extends CompileErrors {
  ok: false;
  /** Why the failure is not the contestant's. */
  skipReason?: string;
  /** Its build brings in code that is not Rust. */
  isForbidden?: boolean;
}

interface CompileSuccess {
  ok: true;
  binary: Buffer;
  /** The contestant's files that the compiler read, if that may not be all of them. */
  sources?: File[];
}

/** `generated` are the files that we added to a project, or put in place of its own. */
export type Compiled = (CompileSuccess | CompileFailure) & { generated?: File[] };

export function runCompiler(box: Box, tool: string, unit: RustcUnit, args: string[], collect?: string[]) {
  const command = { program: tool, args: [...unit.args, "--error-format=json", ...args], env: unit.env };
  return runTool(box, { files: unit.files, cwd: unit.cwd, command, collect });
}

export async function compile(box: Box, unit: RustcUnit, profile = RELEASE): Promise<Compiled> {
  const output = `${box.paths.work}/output`;
  const result = await runCompiler(box, "rustc", unit, [...profile, "-o", output], [output]);
  const binary = result.collected.get(output);
  return result.code === 0 && binary ? { ok: true, binary } : { ok: false, ...(await readCompileErrors(result, box)) };
}

export function readCompileErrors(result: JobResult, box: Box): Promise<CompileErrors> {
  const abnormalEnd = describeAbnormalEnd(result, box.caps.buildTimeoutSecs);
  return inThreadIfLarge(box, result.stderr.length, compilerErrors, result.stderr, abnormalEnd, box.paths);
}

/** The arguments that let a crate use some of those compiled into the image, under the names given. */
export function imageCrates({ tools }: Box["paths"], crates: Record<string, string>): string[] {
  const externs = Object.entries(crates).flatMap(([name, file]) => ["--extern", `${name}=${tools}/lib${file}.rlib`]);
  return ["-L", `dependency=${tools}/deps`, ...externs];
}

/**
 * Asks the compiler about the code that it really builds, with macros expanded and `cfg` applied. Both parts are shell,
 * and leave their findings in the folder `$FINDINGS`.
 */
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
export async function inspectUnit(box: Box, unit: RustcUnit, inspection: Inspection): Promise<Inspected> {
  const { eachCrate, afterwards } = inspectionScripts(box.paths, inspection);
  const folder = findingsFolder(box.paths);
  const rustc = ["rustc", ...unit.args, "-Copt-level=3", "--emit=dep-info,metadata", "--error-format=json"];
  const command = { program: "sh", args: ["-c", `${eachCrate} && ${afterwards}`, "sh", ...rustc], env: unit.env };
  const result = await runTool(box, { files: unit.files, cwd: unit.cwd, command, collect: [folder] });
  return result.code === 0 ? { findings: collectedUnder(result, folder) } : readCompileErrors(result, box);
}
