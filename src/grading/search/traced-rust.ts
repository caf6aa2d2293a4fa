/** Builds a translation so that it tells which edges it takes and which values it compares. See images/search. */
import type { Box } from "../../sandbox/sandbox.ts";
import { AS_STABLE } from "../build/rustc.ts";
import type { Builder } from "../builders/builder.ts";
import type { BinaryUnderTest } from "../vectors/harness.ts";

const COVERAGE = ["level=3", "trace-pc-guard", "trace-compares"].map((option) => `-sanitizer-coverage-${option}`);
/** LLVM would write out a comparison with a short keyword only after it has put in its calls. */
const KEEP_MEMCMP = ["-max-loads-per-memcmp=0", "-max-loads-per-memcmp-opt-size=0"];

/** An executable or a library, as the release build is. Absent if it does not build so. */
export async function buildTracedRust(box: Box, builder: Builder): Promise<BinaryUnderTest | undefined> {
  const compiled = await builder.compile(box, [
    // Vectorised loops make far fewer calls. And level 0 would turn on checks of overflow that the release build lacks.
    ...["-Copt-level=3", "-Cdebuginfo=0", "-Cpasses=sancov-module", AS_STABLE],
    ...[...COVERAGE, ...KEEP_MEMCMP].map((option) => `-Cllvm-args=${option}`),
    ...[`-Clink-arg=${box.paths.tools}/trace-rust.o`, "-Clink-arg=-Wl,--wrap=memcmp,--wrap=bcmp"],
    // A `no_std` library is not linked to it, and the wrapped functions would then not be found.
    "-Clink-arg=-lc",
  ]);
  return compiled.ok ? { binary: compiled.binary } : undefined;
}
