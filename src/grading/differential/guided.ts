/** Finds inputs that reach what the vectors do not: an edge of the C's code, or a boundary of one of its comparisons. */
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { coveringSet, edgesAndBoundaries } from "../search/covering-set.ts";
import { buildTraced, searchInputs, type Trace, traceInputs } from "../search/search-inputs.ts";
import type { TraceWays } from "../drop-in/ignored-input.ts";
import { inTurns, listTargets, shareOfExecutions } from "../search/targets.ts";
import { getTaskKind } from "../task-kinds.ts";
import type { InputSource } from "./builds.ts";
import { describeInput } from "./mutation/describe.ts";
import { derivedInputs, parentsAmong, swappedStates, take, takesBytes } from "./mutation/inputs.ts";
import { deriveSwaps } from "./mutation/swaps.ts";

/** For each input wanted. A library's runs cost far more, since each starts its runner. */
const EXECUTIONS_PER_INPUT = 100;
const TRACES_PER_INPUT = 4;
/** Runs that reach nothing new, after which a small program is taken to have no more to give. */
const PATIENCE = 2000;
const TRACED_AT_ONCE = 8;
/** Of one trace, so that a long loop does not use up the runs. */
const MOST_SWAPS = 32;
const MOST_TIMEOUTS = 3;

export interface GuidedInputs {
  /** Those that add the most come first. The C may be undefined on any of them. */
  inputs: Vector[];
  /** The clock had a say, so another search might differ. */
  cutShort: boolean;
  /** For a drop-in library: leaves out the inputs on which the client never calls it, since they would prove nothing. */
  keepCalling?: (inputs: Vector[]) => Promise<Vector[]>;
  traceWays?: TraceWays;
}

/** A search that lasts for a time, in place of a count of runs. Each of several at once has its own `seed`. */
export interface TimedSearch {
  seconds: number;
  seed: number;
}

export function guidedInputs(box: Box, source: InputSource, most: number, timed?: TimedSearch): Promise<GuidedInputs> {
  const search = getTaskKind(source.harness.program.type).hasState ? searchStates : searchExecutables;
  return search(box, source, most, timed);
}

/** A drop-in library's clients share the executions, and take turns in the result. */
async function searchExecutables(
  box: Box,
  { harness, c, own }: InputSource,
  most: number,
  timed?: TimedSearch,
): Promise<GuidedInputs> {
  const { program } = harness;
  const targets = listTargets(program, own);
  const traced = await buildTraced(box, { harness, c }, targets);
  const chosen: Vector[][] = [];
  let cutShort = false;
  for (const target of targets) {
    const seeds = parentsAmong(target.seeds);
    const result = await searchInputs(box, {
      harness,
      c,
      traced,
      seeds,
      madeUp: target.madeUp,
      executions: shareOfExecutions(EXECUTIONS_PER_INPUT * most, targets),
      patience: PATIENCE,
      seed: program.name,
      textOnly: !takesBytes(target.seeds),
      ...(timed && {
        executions: 2 ** 31,
        patience: undefined,
        seed: timed.seed,
        seconds: timed.seconds / targets.length,
      }),
    });
    cutShort ||= result.cutShort;
    const covering = coveringSet(result.found, { known: result.seeds, most, features: edgesAndBoundaries });
    chosen.push(covering.map(({ input }) => input));
  }
  const keepCalling = async (inputs: Vector[]) => {
    const traces = await traceInputs(box, harness, traced, inputs);
    return traces.filter(({ edges, failed }) => failed || edges.length > 0).map(({ input }) => input);
  };
  const traceWays = async (inputs: Vector[]) =>
    (await traceInputs(box, harness, traced, inputs)).flatMap(({ edges, failed }) =>
      failed ? [] : edges.toSorted().join(),
    );
  return {
    inputs: take(inTurns(chosen), most),
    cutShort,
    ...(program.type === "drop-in" && { keepCalling, traceWays }),
  };
}

/** The fuzzer cannot keep to a state's types, so the state's own mutations run here, one traced call at a time. */
async function searchStates(box: Box, { harness, c, own }: InputSource, most: number): Promise<GuidedInputs> {
  const traced = await buildTraced(box, { harness, c });
  let timeouts = 0;
  const trace = async (inputs: Vector[]) => {
    const traces = await traceInputs(box, harness, traced, inputs);
    timeouts += traces.filter(({ timedOut }) => timedOut).length;
    return traces.filter(({ failed }) => !failed);
  };

  const known = await trace(parentsAmong(own));
  const reached = new Set(known.flatMap(edgesAndBoundaries));
  const edges = new Set(known.flatMap((each) => each.edges));
  const swapsFor = createSwapper({ harness, c, own });
  const waiting = known.flatMap(swapsFor);
  const found: Trace[] = [];
  const promising: Vector[] = [];
  const mutated = derivedInputs(harness.program, own, promising, "guided");

  for (let runs = 0; runs < TRACES_PER_INPUT * most && timeouts < MOST_TIMEOUTS; runs += TRACED_AT_ONCE) {
    const swaps = waiting.splice(0, TRACED_AT_ONCE - 2);
    for (const each of await trace([...swaps, ...take(mutated, TRACED_AT_ONCE - swaps.length)])) {
      const features = edgesAndBoundaries(each);
      if (features.every((feature) => reached.has(feature))) continue;
      // What lies behind a new edge goes first: a header may be only the first of several checks.
      if (each.edges.some((edge) => !edges.has(edge))) waiting.unshift(...swapsFor(each));
      else waiting.push(...swapsFor(each));
      for (const feature of features) reached.add(feature);
      for (const edge of each.edges) edges.add(edge);
      found.push(each);
      promising.push(each.input);
    }
  }
  const chosen = coveringSet(found, { known, most, features: edgesAndBoundaries });
  return { inputs: chosen.map(({ input }) => input), cutShort: timeouts > 0 };
}

/** Gives a trace's input with compared values swapped in. A comparison that an earlier trace made is passed over. */
function createSwapper({ harness: { program }, own }: InputSource): (trace: Trace) => Vector[] {
  const swapIn = swappedStates(program, own);
  const seen = new Set<string>();
  return ({ input, comparisons }) => {
    const inputs = new Map<string, Vector>();
    // Every site gets its first turn before any gets its second.
    const turns = new Map<number, number>();
    const ordered = comparisons
      .filter(({ site, operands }) => !seen.has([site, ...operands].join()))
      .map((comparison) => {
        const turn = turns.get(comparison.site) ?? 0;
        turns.set(comparison.site, turn + 1);
        return { comparison, turn };
      })
      .sort((a, b) => a.turn - b.turn);
    for (const { comparison } of ordered) {
      if (inputs.size >= MOST_SWAPS) break;
      seen.add([comparison.site, ...comparison.operands].join());
      for (const swap of deriveSwaps(comparison))
        for (const each of swapIn(input, swap)) inputs.set(describeInput(each), each);
    }
    return [...inputs.values()];
  };
}
