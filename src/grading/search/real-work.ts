/** Tells the runs that do a program's work from those that end in an error or a page of help. */
import { upperMedian } from "../../domain/lists.ts";
import type { FoundInput } from "./search-inputs.ts";

/** A run that takes less of a usual seed's edges has given up early. With a status that no seed has, it needs them all. */
const LEAST_SHARE_OF_EDGES = 1 / 3;

/** The status alone does not tell: `diff` gives its result by it, and many a program reports an error and exits with 0. */
export function realWorkTest(seeds: FoundInput[]): (run: FoundInput) => boolean {
  const results = new Set(seeds.flatMap(({ outcome }) => (outcome.complained ? [] : outcome.code)));
  const fails = ({ outcome: { code, printed, complained } }: FoundInput) =>
    code !== 0 && (complained || !(printed || results.has(code)));
  const onlyComplains = ({ outcome }: FoundInput) => outcome.complained && !outcome.printed;
  const working = seeds.filter((seed) => !fails(seed));
  // Such as one that writes a file and says so.
  const isTalkative = working.filter(onlyComplains).length > working.length / 2;
  const alwaysPrints = working.length > 0 && working.every(({ outcome }) => outcome.printed);
  const lacksOutput = (run: FoundInput) => (alwaysPrints ? !run.outcome.printed : !isTalkative && onlyComplains(run));
  const usualDepth = upperMedian(working.map(({ edges }) => edges.length)) ?? 0;
  const givesUp = ({ edges, outcome }: FoundInput) =>
    edges.length < usualDepth * (results.has(outcome.code) || isTalkative ? LEAST_SHARE_OF_EDGES : 1);
  return (run) => !fails(run) && !lacksOutput(run) && !givesUp(run);
}
