import type { File } from "../../domain/files.ts";
import type { Finding } from "../../domain/measures/idiomaticity.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { findingsOf } from "../build/diagnostics.ts";
import { type Linted, type RunClippy, scoreWithClippy } from "../metrics/clippy.ts";
import { inThreadIfLarge } from "../threads/threads.ts";
import { cargoFailure, type Crates, runCargo } from "./run-cargo.ts";
import { originalsOf } from "./scored-files.ts";

export interface LintOptions {
  /** What the score's patterns count. */
  text: string;
  /** Whether a file is the contestant's. By default, all are. */
  isOwn?: (path: string) => boolean;
  /** For `cargo clippy`. */
  args?: string[];
}

/** The task fixes that name. */
const CRATE_NAME = /^crate `.*` should have a snake case name/;

export async function lintWithCargo(
  box: Box,
  caps: Caps,
  crates: Crates,
  files: File[],
  { text, isOwn = () => true, args = ["--release"] }: LintOptions,
): Promise<Linted> {
  const originals = originalsOf(files);
  let compiledFiles: string[] = [];
  const runClippy: RunClippy<File> = async (sources, { flags, env, extra }) => {
    const job = { files: sources, args: ["clippy", ...args, "--", ...flags], env, extra, keepWarnings: true };
    const result = await runCargo(box, caps, crates, job);
    if (result.code !== 0) return { findings: [], incomplete: (await cargoFailure(result, box, caps)).errors };
    compiledFiles = result.compiledFiles;
    const found = await inThreadIfLarge(box, result.stdout.length, findingsOf, result.stdout, true);
    const own = found.filter(({ file, message }) => (file === undefined || isOwn(file)) && !CRATE_NAME.test(message));
    return { findings: withoutThoseOfCopies(own, originals) };
  };
  return { ...(await scoreWithClippy(box, files, text, runClippy)), compiledFiles };
}

/** A finding in a copy of a file stands only if that file, which may not even be compiled, has none like it. */
function withoutThoseOfCopies(findings: Finding[], originals: Map<string, string>): Finding[] {
  const firstFile = new Map<string, string>();
  return findings.flatMap((finding) => {
    if (finding.file === undefined) return finding;
    const shown = { ...finding, file: originals.get(finding.file) ?? finding.file };
    const key = JSON.stringify(shown);
    if (!firstFile.has(key)) firstFile.set(key, finding.file);
    return firstFile.get(key) === finding.file ? shown : [];
  });
}
