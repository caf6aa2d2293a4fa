/** The compiler without cargo, which would only add its own start-up. The flags are those that cargo passes. */
import type { File } from "../../domain/files.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box, JobResult, Placement } from "../../sandbox/sandbox.ts";
import { inThreadIfLarge } from "../threads/threads.ts";
import { describeAbnormalEnd, runTool } from "../tool.ts";
import { compilerErrors, type CompileErrors } from "./diagnostics.ts";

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
}

interface CompileSuccess {
  ok: true;
  binary: Buffer;
  /** The contestant's files that the compiler read, if that may not be all of them. */
  sources?: File[];
}

/** `generated` are the files that we added to a project, or put in place of its own. */
export type Compiled = (CompileSuccess | CompileFailure) & { generated?: File[] };

export function runCompiler(box: Box, caps: Caps, tool: string, unit: RustcUnit, args: string[], collect?: string[]) {
  const command = { program: tool, args: [...unit.args, "--error-format=json", ...args], env: unit.env };
  return runTool(box, caps, { files: unit.files, cwd: unit.cwd, command, collect });
}

export async function compile(box: Box, caps: Caps, unit: RustcUnit, profile = RELEASE): Promise<Compiled> {
  const output = `${box.paths.work}/output`;
  const result = await runCompiler(box, caps, "rustc", unit, [...profile, "-o", output], [output]);
  const binary = result.collected.get(output);
  return result.code === 0 && binary
    ? { ok: true, binary }
    : { ok: false, ...(await readCompileErrors(result, box, caps)) };
}

export function readCompileErrors(result: JobResult, box: Box, caps: Caps): Promise<CompileErrors> {
  const abnormalEnd = describeAbnormalEnd(result, caps.buildTimeoutSecs);
  return inThreadIfLarge(box, result.stderr.length, compilerErrors, result.stderr, abnormalEnd, box.paths);
}

/** The arguments that let a crate use some of those compiled into the image, under the names given. */
export function imageCrates({ tools }: Box["paths"], crates: Record<string, string>): string[] {
  const externs = Object.entries(crates).flatMap(([name, file]) => ["--extern", `${name}=${tools}/lib${file}.rlib`]);
  return ["-L", `dependency=${tools}/deps`, ...externs];
}
