/** Makes a program's new inputs, each with the C's answer. */
import { BrokenProgram } from "../../domain/fault.ts";
import { groupBy } from "../../domain/grouping.ts";
import { fewestUsable, NewInputs } from "../../domain/measures/differential.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import type { Grader } from "../grader.ts";
import { answerer } from "./answer.ts";
import { buildVariants, type Source } from "./builds.ts";
import { derivedInputs, describeInput } from "./mutation/inputs.ts";
import { Oracle } from "./oracle.ts";

/** The limit for a new input, which the C answers in a tenth of it even under the sanitizers. */
export const LIMIT_SECS = 2;
export const MOST_CPU_MICROS = 200_000;
const MOST_TIMEOUTS = 15;
const TRIES_PER_INPUT = 5;
const BATCH = 16;

/** When to give up on this many inputs and make do with those done. */
export const deadlineFor = (inputs: number): number => Date.now() + 120_000 + 1000 * inputs;

/** `timeLimited`: a limit on time shaped the result, and a less busy machine might do better. */
type Outcome = NewInputs & { timeLimited: boolean };

export async function makeNewInputs(grader: Grader, source: Source, wanted: number): Promise<NewInputs> {
  const { program, caps } = source.harness;
  const make = async () => {
    const { timeLimited, ...inputs } = await grader.pool
      .withBox({ caps, signal: grader.stopping }, (box) => sift(box, source, wanted))
      .catch((error: unknown): Outcome => {
        if (!(error instanceof BrokenProgram)) throw error;
        return { vectors: [], lacking: `the C cannot be built with sanitizers: ${error.message}`, timeLimited: true };
      });
    return { content: Buffer.from(JSON.stringify(inputs)), transient: timeLimited };
  };
  const key = [fingerprint(program), source.own.map(({ name }) => name), caps, wanted];
  return NewInputs.parse(JSON.parse((await grader.cached("new-inputs", key, make)).toString()));
}

async function sift(box: Box, source: Source, wanted: number): Promise<Outcome> {
  const harness = { ...source.harness, timeoutSecs: LIMIT_SECS };
  const inputs = derivedInputs(harness.program, source.own);
  let batch = take(inputs, Math.min(BATCH, wanted));
  if (batch.length === 0)
    return { vectors: [], lacking: "no vector has an input that can be varied", timeLimited: false };

  const variants = await buildVariants(box, source);
  const oracle = new Oracle(box, harness, variants, answerer(source.own, harness.program.rules), MOST_CPU_MICROS);
  const dropped: string[] = [];
  const vectors: Vector[] = [];
  const deadline = deadlineFor(wanted);
  const tried = () => vectors.length + dropped.length;
  while (
    batch.length > 0 &&
    tried() < TRIES_PER_INPUT * wanted &&
    oracle.timeouts < MOST_TIMEOUTS &&
    Date.now() < deadline
  ) {
    for (const answer of await oracle.askAll(batch)) {
      if (answer.vector) vectors.push(answer.vector);
      else dropped.push(answer.cause);
    }
    batch = take(inputs, Math.min(BATCH, wanted - vectors.length));
  }

  const timeLimited = oracle.timeouts > 0 || Date.now() >= deadline;
  if (vectors.length >= fewestUsable(wanted)) {
    return { vectors: vectors.sort((a, b) => describeInput(a).length - describeInput(b).length), timeLimited };
  }
  const causes = [...groupBy(dropped, String)].map(([why, all]) => `; ${all.length} ${why}`);
  return {
    vectors: [],
    lacking: `only ${vectors.length} of ${tried()} new inputs are usable${causes.join("")}`,
    timeLimited,
  };
}

function take<T>(items: Iterator<T>, count: number): T[] {
  return Array.from({ length: count }, () => items.next()).flatMap((next) => (next.done ? [] : [next.value]));
}
