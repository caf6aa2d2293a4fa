/** A build of the C that tells which edges it takes and which values it compares. See images/search. */
import type { OriginalC } from "../../domain/program.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { buildOriginal } from "../build/original.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";

export interface Traceable {
  harness: Harness;
  c: OriginalC;
  /** What `buildTraced` gave, for a caller that asks more than once. */
  traced?: BinaryUnderTest;
}

/** The optimiser would merge branches and inline `strcmp`, and an uninitialised variable would differ between runs. */
const FLAGS = ["-w", "-O0", "-fno-builtin", "-fno-lto", "-U_FORTIFY_SOURCE", "-ftrivial-auto-var-init=zero"];

export function buildTraced(box: Box, { harness: { caps, program }, c }: Traceable): Promise<BinaryUnderTest> {
  const { tools } = box.paths;
  return buildOriginal(box, caps, program, c, [...FLAGS, `-specs=${tools}/search.specs`, `-L${tools}`]);
}
