/** A stand-in for a program that does nothing, to find the vectors that such a translation would pass. */
import type { OriginalC, VectorProgram } from "../../domain/program.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { getTaskKind } from "../task-kinds.ts";
import type { BinaryUnderTest } from "../vectors/harness.ts";
import { buildOriginal } from "./original.ts";

/**
 * Makes a result zero whether an integer or a float is expected. x86-64 returns this struct in one register of each
 * kind. arm64 returns it in two for integers, so the four that may hold floats are cleared by hand.
 */
export const RETURN_ZERO = `
typedef struct { long i; double f; } zero;
#ifdef __aarch64__
#define RETURN_ZERO __asm__ volatile("movi d0, 0; movi d1, 0; movi d2, 0; movi d3, 0" ::: "v0", "v1", "v2", "v3"); return (zero){0, 0}
#else
#define RETURN_ZERO return (zero){0, 0}
#endif`;

export async function buildIdle(box: Box, program: VectorProgram): Promise<BinaryUnderTest> {
  const source = [RETURN_ZERO, ...getTaskKind(program.type).c.idle(program)];
  return buildOriginal(box, program, singleFileOfC(source.join("\n")));
}

export function singleFileOfC(content: string): OriginalC {
  return { files: [{ path: "main.c", content }], variables: {}, outerFiles: [] };
}
