/** The one search of the C that a program's new inputs come from. */
import { groupBy } from "../../domain/lists.ts";
import { MOST_BATCH_BYTES } from "../../domain/measures/schemas.ts";
import { Random } from "../../domain/random.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { type Digests, pickInputs } from "../search/batches.ts";
import { coveringSet, edgesAndBoundaries } from "../search/covering-set.ts";
import { type Recorded, searchInputs } from "../search/search-inputs.ts";
import { chooseSeeds } from "../search/seeds.ts";
import { inTurns, type Target } from "../search/targets.ts";
import type { BinaryUnderTest } from "../vectors/harness.ts";
import type { InputSource } from "./builds.ts";
import { CHECKS_CALLS, searchOf } from "./search-plan.ts";

/** The core is chosen among at least so many inputs for each of its own. */
const INPUTS_PER_CORE_INPUT = 50;
/** A long run counts as several executions, so a slow program gets fewer inputs. */
export const EXECUTIONS_PER_INPUT = 1.5;
/** Of one client. Fewer find next to nothing. */
const FEWEST_INPUTS = 500;
const LOWEST_STEP_LIMIT = 1_000_000;

export interface SearchedTarget extends Recorded {
  target: Target;
  /** What reaches edges and boundaries that no vector does. Those that add the most come first. */
  covering: Vector[];
  stepLimit: number;
}

/** A drop-in library's clients share the inputs. One that pays its input no heed is left out, and the next get its share. */
export async function searchTheC(
  box: Box,
  source: InputSource,
  { traced, targets }: { traced: BinaryUnderTest; targets: Target[] },
  { asked, core }: { asked: number; core: number },
): Promise<{ searched: SearchedTarget[]; cutShort: boolean }> {
  const searched: SearchedTarget[] = [];
  let cutShort = false;
  // Some that are taken for the core are dropped.
  let left = Math.max(asked + 2 * core, INPUTS_PER_CORE_INPUT * core);
  const fewest = Math.min(left, FEWEST_INPUTS);
  for (const [index, target] of targets.entries()) {
    const mostInputs = Math.max(fewest, Math.ceil(left / (targets.length - index)));
    const { seeds, found, recorded, ...result } = await searchInputs(box, {
      ...searchOf(source, target),
      traced,
      env: CHECKS_CALLS,
      executions: EXECUTIONS_PER_INPUT * mostInputs,
      seed: source.harness.program.name,
      recording: { mostInputs, mostBytes: Math.floor(MOST_BATCH_BYTES / targets.length) },
    });
    cutShort ||= result.cutShort;
    const runs = [...seeds, ...found];
    const ways = new Set(runs.map(({ edges }) => edges.join()));
    const ignoresInput = target.client !== undefined && ways.size <= 1 && new Set(recorded?.digests.values()).size <= 1;
    if (!recorded || ignoresInput) continue;
    left -= recorded.digests.size;
    const covering = coveringSet(found, { known: seeds, most: core, features: edgesAndBoundaries });
    const stepLimit = found.reduce((most, { steps }) => Math.max(most, 2 * steps), LOWEST_STEP_LIMIT);
    searched.push({ ...recorded, target, covering: covering.map(({ input }) => input), stepLimit });
  }
  return { searched, cutShort };
}

/** All the indices in a seeded order, in which each answer comes once before any comes twice. */
export function spreadOver(digests: Digests): number[] {
  const random = new Random("spread");
  const drawn = [...digests.keys()].map((index) => ({ index, lot: random.below(2 ** 30) }));
  const shuffled = drawn.sort((a, b) => a.lot - b.lot).map(({ index }) => index);
  return [...inTurns([...groupBy(shuffled, (index) => digests.get(index)).values()])];
}

/** Takes the inputs out of the batch, so that none is compared twice. */
export async function takeFromBatch(box: Box, from: SearchedTarget, indices: number[]): Promise<Vector[]> {
  if (indices.length === 0) return [];
  for (const index of indices) from.digests.delete(index);
  const picked = await pickInputs(box, { batch: from.batch, indices }, chooseSeeds(from.target.seeds));
  return [...picked.values()];
}
