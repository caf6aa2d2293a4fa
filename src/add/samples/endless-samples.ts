/**
 * Drops the samples that never end. A client that the project's build leaves out may be a server or a search for
 * primes, which would use up every time limit.
 */
import type { Vector } from "../../domain/vector.ts";
import { buildOriginalOnce } from "../../grading/build/original.ts";
import type { FoundClient } from "../../grading/build/library/note-library.ts";
import type { Grader } from "../../grading/grader.ts";
import { buildHarness, observe } from "../../grading/vectors/observe.ts";
import type { DraftProgram } from "../draft-program.ts";

const MOST_SECS = 5;

/** Less the samples of such clients that do not end soon, which `warnings` name. */
export async function withoutEndless(grader: Grader, draft: DraftProgram, clients: FoundClient[], samples: Vector[]) {
  const unbuilt = samples.filter(({ client }) => clients.find(({ name }) => name === client)?.origin === "unbuilt");
  const program = await draft.read();
  if (unbuilt.length === 0 || !program.c) return { samples, warnings: [] };
  const harness = { ...(await buildHarness(grader, program)), timeoutSecs: MOST_SECS };
  const original = await buildOriginalOnce(grader, program, program.c);
  const isEndless = (sample: Vector) =>
    grader.withOwnBox(async (box) => (await observe(box, harness, original, sample)).stopped === "timeout");
  const ends = await Promise.all(unbuilt.map(isEndless));
  const endless = unbuilt.filter((_, at) => ends[at]);
  return {
    samples: samples.filter((sample) => !endless.includes(sample)),
    warnings: endless.map(({ name }) => `Dropped ${name}: it does not end within ${MOST_SECS} s.`),
  };
}
