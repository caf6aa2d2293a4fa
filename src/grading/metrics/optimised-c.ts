/** The C that a translation's speed is compared with. */
import { z } from "zod";
import { BrokenProgram } from "../../domain/fault.ts";
import type { OriginalC } from "../../domain/program.ts";
import { excerpt } from "../../domain/text/excerpt.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { buildOriginal } from "../build/original.ts";
import type { Scoring } from "./measure.ts";

/** `-z now` is how rustc links too. Without it the C would pay for finding each function of libc at its first call. */
const FLAGS = ["-O3", "-w", "-Wl,-z,now"];

const Bytes = z.string().transform((text) => Buffer.from(text, "base64"));
const Optimised = z.union([z.string(), z.object({ binary: Bytes, companions: z.record(z.string(), Bytes) })]);

/** The C at the translation's own level of optimisation, or why it does not build. */
export async function buildOptimised({ grader, program, programHash, settings }: Scoring, c: OriginalC) {
  const { caps } = settings;
  const content = await grader.cached("optimised", [programHash, caps], async () => {
    try {
      const build = (box: Box) => buildOriginal(box, caps, program, c, FLAGS);
      const { binary, companions = {} } = await grader.pool.withBox({ caps, signal: grader.stopping }, build);
      const encoded = Object.entries(companions).map(([name, bytes]) => [name, bytes.toString("base64")] as const);
      const built = { binary: binary.toString("base64"), companions: Object.fromEntries(encoded) };
      return { content: Buffer.from(JSON.stringify(built)) };
    } catch (error) {
      if (!(error instanceof BrokenProgram)) throw error;
      const why = `with optimisation, ${excerpt(error.message, 200)}`;
      return { content: Buffer.from(JSON.stringify(why)), transient: true };
    }
  });
  return Optimised.parse(JSON.parse(content.toString()));
}
