/** Finds the inputs of the C's batches on which a sanitized translation crashes. They are only suspects. */
import { sampleEvenly } from "../../domain/lists.ts";
import type { NewInputs } from "../../domain/measures/schemas.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { type AttemptToGrade, keepBox } from "../attempt.ts";
import type { InputSource } from "../differential/builds.ts";
import { prepareOracle } from "../differential/compare/confirm.ts";
import { mayReachUsersFiles } from "../differential/inputs/core.ts";
import { LIMIT_SECS } from "../differential/inputs/new-inputs.ts";
import { loadBatches } from "../differential/compare/rounds.ts";
import { listSearchedTargets } from "../differential/inputs/search-plan.ts";
import { answerBatch, CRASHED, pickInputs, readDigests } from "../search/batches.ts";
import { EngineFailure } from "../search/engine.ts";
import { chooseSeeds } from "../search/seeds.ts";
import type { SanitizedBuild } from "./memory-tools.ts";

/** Of all batches together. Each run needs a process of its own, and the sanitizer makes that dear. */
const MOST_RUN = 2000;
const MOST_ASKED = 16;
const MOST_TIMEOUTS = 3;

/** Each has the C's answer, and has passed the oracle as the core has. */
export async function findBatchCrashes(
  attempt: AttemptToGrade,
  source: InputSource,
  inputs: NewInputs,
  build: SanitizedBuild,
): Promise<Vector[]> {
  const { grader } = attempt;
  const { limitSecs = LIMIT_SECS } = inputs;
  const batches = await loadBatches(attempt, source, inputs);
  if (batches.length === 0) return [];
  const targets = await listSearchedTargets(grader, source);
  const harness = { ...source.harness, clients: build.clients ?? source.harness.clients };
  const env = { ...build.env, ASAN_OPTIONS: `${build.env.ASAN_OPTIONS}:abort_on_error=1:symbolize=0` };
  const vectors: Vector[] = [];
  for (const stored of batches) {
    const seeds = chooseSeeds(targets.find(({ client }) => client === stored.client)?.seeds ?? []);
    const [seed] = seeds;
    if (!seed) continue;
    const batch = Buffer.from(stored.inputs, "base64");
    const all = [...readDigests(Buffer.from(stored.digests, "base64")).keys()];
    const selection = { batch, indices: sampleEvenly(all, Math.ceil(MOST_RUN / batches.length)) };
    const subject = { harness, underTest: build.underTest, seed, env, limitSecs };
    const run = (box: Box) => answerBatch(box, subject, selection, { mostTimeouts: MOST_TIMEOUTS });
    // The core still has its turn under the tools.
    const digests = await attempt.withBox(run, keepBox).catch((error: unknown) => {
      if (!(error instanceof EngineFailure)) throw error;
    });
    const crashed = selection.indices.filter((index) => digests?.get(index) === CRASHED);
    if (crashed.length === 0) continue;

    const oracleIn = await prepareOracle({ grader, source, limitSecs });
    const answers = await grader.withOwnBox(async (box) => {
      const picked = await pickInputs(box, { batch, indices: sampleEvenly(crashed, MOST_ASKED) }, seeds);
      return oracleIn(box).askAll([...picked.values()].filter((input) => !mayReachUsersFiles(box, source.own, input)));
    });
    vectors.push(...answers.flatMap(({ vector }) => vector ?? []));
  }
  return vectors;
}
