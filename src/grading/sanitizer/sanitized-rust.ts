/** Builds a translation with the address sanitizer. */
import type { VectorProgram } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Submission } from "../../domain/submission.ts";
import { blank } from "../../domain/text/rust-text.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Builder } from "../builders/builder.ts";
import { findSanitizerRuntime } from "../differential/builds.ts";
import type { SanitizedBuild } from "./sanitized-run.ts";

export const spellsUnsafe = ({ files }: Submission): boolean => files.some(({ content }) => content.includes("unsafe"));

/** A file that stands alone has no build script or procedural macro, which could write the keyword for it. */
export function mayHaveUnsafeCode(submission: Submission): boolean {
  return submission.files.length > 1 || spellsUnsafe(submission);
}

/** `#[unsafe(no_mangle)]` runs no code, and nor does the marker that comes with `derive(Clone, Copy)`. */
const UNSAFE = /\bunsafe\b(?!\(|\s+impl\b[^{]*::core::clone::TrivialClone\b)/;

/** Without the keyword in what it builds, the compiler has already ruled out what the sanitizer looks for. */
export async function hasUnsafeCode(box: Box, builder: Pick<Builder, "inspect">): Promise<boolean> {
  const inspected = await builder.inspect(box, { eachCrate: '"$@" -Zunpretty=expanded > "$FINDINGS/$$.rs"' });
  if (inspected.errors !== undefined || inspected.findings.size === 0) return true;
  return [...inspected.findings.values()].some((code) => UNSAFE.test(blank(code.toString(), "comment", "string")));
}

const OPTIONS = [
  "detect_leaks=0:detect_odr_violation=0:detect_stack_use_after_return=1",
  // As without the sanitizer: a huge allocation fails, and a division by zero is no error of memory.
  "allocator_may_return_null=1:handle_sigfpe=0",
  "allow_addr2line=1",
].join(":");

/** Absent if it does not build so. */
export async function buildSanitizedRust(
  box: Box,
  caps: Caps,
  { type }: VectorProgram,
  builder: Builder,
  optLevel: number,
): Promise<SanitizedBuild | undefined> {
  const isLoaded = type !== "executable";
  const flags = [
    "-Zsanitizer=address",
    `-Copt-level=${optLevel}`,
    // Or it would stop at a panic where the release build goes on.
    "-Cdebug-assertions=off",
    "-Cdebuginfo=line-tables-only",
    "-Cstrip=none",
    // Where the kernel randomises 32 bits of an address, a movable executable may land in the sanitizer's own memory.
    ...(isLoaded ? [] : ["-Crelocation-model=static"]),
  ];
  const compiled = await builder.compile(box, flags);
  if (!compiled.ok) return undefined;
  // rustc links its runtime only into executables. Never libfaketime, beside which the sanitizer does not start.
  const preload = isLoaded ? await findSanitizerRuntime(box, caps) : "";
  return { underTest: { binary: compiled.binary }, env: { ASAN_OPTIONS: OPTIONS, LD_PRELOAD: preload } };
}
