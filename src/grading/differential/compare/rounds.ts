/**
 * Compares on the bulk of the new inputs, after those that are stored as vectors (`inputs/core.ts`): first the batches
 * from the search of the C, then a search of the translation, and with `--search` further rounds of both.
 */
import { sum } from "../../../domain/lists.ts";
import type { NewInputs, StoredBatch } from "../../../domain/measures/schemas.ts";
import { type AttemptToGrade, keepBox } from "../../attempt.ts";
import { buildTracedRust } from "../../search/traced-rust.ts";
import type { BinaryUnderTest } from "../../vectors/harness.ts";
import type { InputSource } from "../builds.ts";
import type { PortAndOriginal } from "./confirm.ts";
import { JudgedSearch } from "./judged-search.ts";
import { makeNewInputs } from "../inputs/new-inputs.ts";
import { buildTracedOnce, listSearchedTargets } from "../inputs/search-plan.ts";
import { withComparisonBoxes } from "./sides.ts";
import type { ComparisonTally } from "./tally.ts";
import { TargetSearch } from "./target-search.ts";

/** Of one round of a timed search. They double from the first to the most. */
const FIRST_INPUTS = 10_000;
const MOST_INPUTS = 160_000;
/** With less time left, no round is begun. */
const SHORTEST_ROUND_SECS = 1;

type Search = TargetSearch | JudgedSearch;

const shareOf = ({ weight }: Search, all: Search[]) => weight / sum(all.map((each) => each.weight));

/** `ends`: when a timed search is to end. */
export async function searchFurther(
  attempt: AttemptToGrade,
  pair: PortAndOriginal,
  inputs: NewInputs,
  tally: ComparisonTally,
  ends?: number,
) {
  const batches = await loadBatches(attempt, pair.source, inputs);
  if (batches.length === 0 && ends === undefined) return;
  const targets = await listSearchedTargets(pair.grader, pair.source);
  const tracedC = () => buildTracedOnce(pair.grader, pair.source, targets);
  const searches = batches.flatMap((stored) => {
    const target = targets.find(({ client }) => client === stored.client);
    return target ? new TargetSearch(target, stored, tracedC, tally) : [];
  });
  // A client that has no new inputs pays its input no heed.
  const judged = targets.flatMap((target) => {
    const weight = inputs.vectors.filter(({ client }) => client === target.client).length;
    const hasBatch = batches.some(({ client }) => client === target.client);
    return hasBatch || weight === 0 ? [] : new JudgedSearch(target, weight, tracedC, tally);
  });
  for (const search of searches) await search.compareStored(pair);
  if (tally.isSettled) return;
  const builder = await attempt.builder();
  const tracedRust = searches.length > 0 ? await pair.inSearch((box) => buildTracedRust(box, builder)) : undefined;
  const wanted = attempt.settings.differential - inputs.vectors.length;
  for (const search of searches) {
    await search.onRust(pair, tracedRust, { inputs: Math.ceil(wanted * shareOf(search, searches)), seed: "own" });
  }
  const all = [...judged, ...searches];
  if (ends !== undefined && all.length > 0) await searchUntil(ends, attempt, pair, all, tracedRust, tally);
}

/**
 * The stored batches, or new ones if another build of the search wrote them and this one may not read them. An
 * unconfined sandbox also makes its own, since a stored input could name the user's files.
 */
export async function loadBatches(
  { grader, settings, withBox }: AttemptToGrade,
  source: InputSource,
  { rest }: NewInputs,
): Promise<StoredBatch[]> {
  if (!rest) return [];
  const isUnconfined = await withBox((box) => Promise.resolve(box.isUnconfined), keepBox);
  if (rest.engine === grader.pool.sandbox.id && !isUnconfined) return rest.batches;
  const again = await makeNewInputs(grader, source, settings.differential);
  return again.rest?.batches ?? [];
}

/** Each core has its own seeds and goes on from its own inputs, so only where it is cut off hangs on the clock. */
async function searchUntil(
  ends: number,
  { grader, signal }: AttemptToGrade,
  first: PortAndOriginal,
  searches: Search[],
  tracedRust: BinaryUnderTest | undefined,
  tally: ComparisonTally,
): Promise<void> {
  const ended = new AbortController();
  const secondsLeft = () => (ends - Date.now()) / 1000;
  const goOn = async (pair: PortAndOriginal, core: number) => {
    const own = searches.map((search) => search.copy());
    for (let round = 0; !tally.isSettled && secondsLeft() > SHORTEST_ROUND_SECS; round++) {
      const inputs = Math.min(MOST_INPUTS, FIRST_INPUTS * 2 ** Math.floor(round / 2));
      for (const [index, search] of own.entries()) {
        if (secondsLeft() < SHORTEST_ROUND_SECS) break;
        // Half is for the other side to answer.
        const seconds = (secondsLeft() * shareOf(search, own.slice(index))) / 2;
        const budget = { inputs: Math.ceil(inputs * shareOf(search, own)), seed: `${core} ${round}`, seconds };
        const isOnC = search instanceof JudgedSearch || (core + round) % 2 === 0;
        await (isOnC ? search.onC(pair, budget) : search.onRust(pair, tracedRust, budget));
      }
    }
    if (tally.isSettled) ended.abort();
  };
  const boxes = { grader, signal: AbortSignal.any([signal, ended.signal]) };
  const failures: unknown[] = [];
  const onCore = (core: number) =>
    withComparisonBoxes(boxes, (sides) => goOn({ ...first, ...sides }, core)).catch((error: unknown) => {
      if (!ended.signal.aborted) failures.push(error);
      ended.abort();
    });
  await Promise.all(Array.from({ length: grader.pool.jobs }, (_, core) => onCore(core)));
  if (failures.length > 0 && !tally.hasFinding) throw failures[0];
}
