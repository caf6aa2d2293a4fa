/** The one search of the C that a program's new inputs come from. */
import { groupBy, interleave, sum } from "../../../domain/lists.ts";
import { MOST_BATCH_BYTES } from "../../../domain/measures/schemas.ts";
import { Random } from "../../../domain/random.ts";
import type { Vector } from "../../../domain/vector.ts";
import type { Box } from "../../../sandbox/sandbox.ts";
import { type Digests, pickInputs } from "../../search/batches.ts";
import { coveringSet, edgesAndBoundaries } from "../../search/covering-set.ts";
import { type FoundInput, type RecordedBatch, searchInputs } from "../../search/search-inputs.ts";
import { chooseSeeds } from "../../search/seeds.ts";
import type { SearchTarget } from "../../search/targets.ts";
import type { BinaryUnderTest } from "../../vectors/harness.ts";
import type { InputSource } from "../builds.ts";
import { CHECKS_CALLS, searchOf } from "./search-plan.ts";

/** The core is chosen among at least so many inputs for each of its own. */
const INPUTS_PER_CORE_INPUT = 50;
/** A long run counts as several executions, so a slow program gets fewer inputs. */
export const EXECUTIONS_PER_INPUT = 1.5;
/** Of one client. Fewer find next to nothing. */
const FEWEST_INPUTS = 100;
/** Of one client, to see what it reaches. */
const PROBE_EXECUTIONS = 300;
const LOWEST_STEP_LIMIT = 1_000_000;

export interface SearchedTarget extends RecordedBatch {
  target: SearchTarget;
  /** What reaches edges and boundaries that no vector does. Those that add the most come first. */
  covering: Vector[];
  stepLimit: number;
}

/** Each edge of a library is worth the same, and is split among the clients that reach it. */
export function weighByEdges(reached: number[][]): number[] {
  const distinct = reached.map((edges) => [...new Set(edges)]);
  const clients = groupBy(distinct.flat(), (edge) => edge);
  return distinct.map((edges) => 1 + sum(edges.map((edge) => 1 / (clients.get(edge)?.length ?? 1))));
}

/** The lightest come first. Otherwise a dozen small tools would take the inputs from one driver of the whole library. */
async function weighTargets(
  targets: SearchTarget[],
  search: (target: SearchTarget) => Promise<{ seeds: FoundInput[]; found: FoundInput[] }>,
) {
  const reached: number[][] = [];
  for (const target of targets.length > 1 ? targets : []) {
    const { seeds, found } = await search(target);
    reached.push([...seeds, ...found].flatMap(({ edges }) => edges));
  }
  const weights = weighByEdges(reached);
  return targets.map((target, index) => ({ target, weight: weights[index] ?? 1 })).sort((a, b) => a.weight - b.weight);
}

/**
 * A drop-in library's clients share the inputs. What one leaves, since it is slow or pays its input no heed, goes to
 * the next. The weightiest comes first in the result.
 */
export async function searchTheC(
  box: Box,
  source: InputSource,
  { traced, targets }: { traced: BinaryUnderTest; targets: SearchTarget[] },
  { asked, core }: { asked: number; core: number },
): Promise<{ searched: SearchedTarget[]; cutShort: boolean }> {
  const searched: SearchedTarget[] = [];
  let cutShort = false;
  // Some that are taken for the core are dropped.
  let left = Math.max(asked + 2 * core, INPUTS_PER_CORE_INPUT * core);
  const common = { traced, env: CHECKS_CALLS, seed: source.harness.program.name };
  const weighed = await weighTargets(targets, (target) =>
    searchInputs(box, { ...searchOf(source, target), ...common, executions: PROBE_EXECUTIONS }),
  );
  const total = sum(weighed.map(({ weight }) => weight));
  for (const [index, { target, weight }] of weighed.entries()) {
    const share = weight / sum(weighed.slice(index).map((each) => each.weight));
    const mostInputs = Math.max(FEWEST_INPUTS, Math.ceil(left * share));
    const { seeds, found, recorded, ...result } = await searchInputs(box, {
      ...searchOf(source, target),
      ...common,
      executions: EXECUTIONS_PER_INPUT * mostInputs,
      recording: { mostInputs, mostBytes: Math.floor((MOST_BATCH_BYTES / 2) * (1 / targets.length + weight / total)) },
    });
    cutShort ||= result.cutShort;
    const runs = [...seeds, ...found];
    const ways = new Set(runs.map(({ edges }) => edges.join()));
    const ignoresInput = target.client !== undefined && ways.size <= 1 && new Set(recorded?.digests.values()).size <= 1;
    if (!recorded || ignoresInput) continue;
    left -= recorded.digests.size;
    const covering = coveringSet(found, { known: seeds, most: core, features: edgesAndBoundaries });
    const stepLimit = found.reduce((most, { steps }) => Math.max(most, 2 * steps), LOWEST_STEP_LIMIT);
    searched.unshift({ ...recorded, target, covering: covering.map(({ input }) => input), stepLimit });
  }
  return { searched, cutShort };
}

/** All the indices in a seeded order, in which each answer comes once before any comes twice. */
export function spreadOver(digests: Digests): number[] {
  const random = new Random("spread");
  const drawn = [...digests.keys()].map((index) => ({ index, lot: random.below(2 ** 30) }));
  const shuffled = drawn.sort((a, b) => a.lot - b.lot).map(({ index }) => index);
  return [...interleave([...groupBy(shuffled, (index) => digests.get(index)).values()])];
}

/** Takes the inputs out of the batch, so that none is compared twice. */
export async function takeFromBatch(box: Box, from: SearchedTarget, indices: number[]): Promise<Vector[]> {
  if (indices.length === 0) return [];
  for (const index of indices) from.digests.delete(index);
  const picked = await pickInputs(box, { batch: from.batch, indices }, chooseSeeds(from.target.seeds));
  return [...picked.values()];
}
