/** Builds a translation with the address sanitizer. */
import type { Program } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Submission } from "../../domain/submission.ts";
import { blank } from "../../domain/text/rust-text.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Builder } from "../builders/builder.ts";
import { runTool } from "../tool.ts";
import type { SanitizedBuild } from "./sanitized-run.ts";

/** Without the keyword, the compiler has already ruled out what the sanitizer looks for. */
export function hasUnsafeCode({ files }: Submission): boolean {
  // Any file counts, since `include!` takes any. `#[unsafe(no_mangle)]` runs no code.
  return files.some(({ content }) => /\bunsafe\b(?!\s*\()/.test(blank(content, "comment", "string")));
}

const OPTIONS = [
  "detect_leaks=0:detect_odr_violation=0:detect_stack_use_after_return=1",
  // As without the sanitizer: a huge allocation fails, and a division by zero is no error of memory.
  "allocator_may_return_null=1:handle_sigfpe=0",
  "allow_addr2line=1",
].join(":");

/** The build, or the compiler's errors. */
export async function buildSanitizedRust(
  box: Box,
  caps: Caps,
  { runner }: Program,
  builder: Builder,
  optLevel: number,
): Promise<SanitizedBuild | string> {
  const flags = [
    "-Zsanitizer=address",
    `-Copt-level=${optLevel}`,
    // Or it would stop at a panic where the release build goes on.
    "-Cdebug-assertions=off",
    "-Cdebuginfo=line-tables-only",
    "-Cstrip=none",
    // Where the kernel randomises 32 bits of an address, a movable executable may land in the sanitizer's own memory.
    ...(runner ? [] : ["-Crelocation-model=static"]),
  ];
  const compiled = await builder.compile(box, flags);
  if (!compiled.ok) return compiled.errors;
  // Never libfaketime, beside which the sanitizer does not start.
  const preload = runner ? await findRuntime(box, caps) : "";
  return { underTest: { binary: compiled.binary }, env: { ASAN_OPTIONS: OPTIONS, LD_PRELOAD: preload } };
}

/** rustc links its runtime only into executables. gcc's serves a library, if it is loaded before anything else. */
async function findRuntime(box: Box, caps: Caps): Promise<string> {
  const command = { program: "cc", args: ["-print-file-name=libasan.so"] };
  const { stdout } = await runTool(box, caps, { files: [], command, cwd: box.paths.work });
  return stdout.toString().trim();
}
