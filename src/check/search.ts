/** `--search SECONDS`. */
import { DEFAULT_NEW_INPUTS } from "../config/run-settings.ts";
import type { NewInputs } from "../domain/measures/schemas.ts";
import { hasOriginalC, type VectorProgram, whyNoC } from "../domain/program.ts";
import type { Vector } from "../domain/vector.ts";
import { makeNewInputs } from "../grading/differential/new-inputs.ts";
import type { Grader } from "../grading/grader.ts";
import { buildHarness } from "../grading/vectors/observe.ts";

/** The port is tried on what the search found and on mutations of that, which takes time of its own. */
const INPUTS_PER_SECOND = 20;
const MOST_INPUTS = 10_000;

export async function searchForSeconds(
  grader: Grader,
  program: VectorProgram,
  own: Vector[],
  seconds: number,
): Promise<NewInputs> {
  if (!hasOriginalC(program)) return { vectors: [], lacking: whyNoC(program) };
  const source = { harness: await buildHarness(grader, program), c: program.c, own };
  const wanted = Math.min(MOST_INPUTS, DEFAULT_NEW_INPUTS + Math.round(INPUTS_PER_SECOND * seconds));
  return makeNewInputs(grader, source, wanted, seconds);
}
