/** The C that a translation's speed is compared with. */
import { z } from "zod";
import { BrokenProgram } from "../../domain/fault.ts";
import type { ProgramWithC } from "../../domain/program.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import { CachedBinary } from "../build/cached-binary.ts";
import { buildOriginal } from "../build/original.ts";
import type { Scoring } from "./measure.ts";

/** `-z now` is how rustc links too. Without it the C would pay for finding each function of libc at its first call. */
const FLAGS = ["-O3", "-w", "-Wl,-z,now"];

const Optimised = z.union([z.string(), CachedBinary]);

/** The C at the translation's own level of optimisation, or why it does not build. */
export async function buildOptimised({ grader, settings }: Scoring, program: ProgramWithC) {
  const { caps } = settings;
  const content = await grader.cached("optimised", [fingerprint(program), caps], async () => {
    try {
      const build = (box: Box) => buildOriginal(box, caps, program, program.c, FLAGS);
      const built = CachedBinary.encode(await grader.pool.withBox({ caps, signal: grader.stopping }, build));
      return { content: Buffer.from(JSON.stringify(built)) };
    } catch (error) {
      if (!(error instanceof BrokenProgram)) throw error;
      const why = `with optimisation, ${excerpt(error.message, 200)}`;
      return { content: Buffer.from(JSON.stringify(why)), transient: true };
    }
  });
  return Optimised.parse(JSON.parse(content.toString()));
}
