/** What each side made of each fault. */
import { expect } from "vitest";
import { sum } from "../../../src/domain/lists.ts";
import { median, secs, show } from "../measure.ts";

/** AFL++, our search at its default count, and our search for as many seconds as AFL++. */
export const SIDES = ["afl", "default", "timed"] as const;
export type Side = (typeof SIDES)[number];

export interface Outcome {
  /** `SUBJECT/unchanged` is the port with no fault. */
  fault: string;
  found: boolean;
  /** Of processor time, without builds. */
  secs: number;
  /** The part of `secs` that made the C's inputs, which a run pays once for all its contestants. */
  sharedSecs?: number;
  inputs?: number;
  smallest?: string;
  /** It does not build in the sandbox, or fails a vector there, and so counts for no side. */
  isLeftOut?: true;
}

export function showOutcomes(all: string[], seconds: number, outcomes: Record<Side, Outcome[]>): void {
  const outcomeOf = (side: Side, fault: string) => outcomes[side].find((each) => each.fault === fault);
  const leftOut = all.filter((fault) => SIDES.some((side) => outcomeOf(side, fault)?.isLeftOut));
  const faults = all.filter((fault) => !leftOut.includes(fault));
  if (leftOut.length > 0) console.log(`These do not pass the vectors, and are left out: ${leftOut.join(" ")}`);
  const isFound = (side: Side, fault: string) => outcomeOf(side, fault)?.found === true;
  const cell = (outcome?: Outcome) => (outcome?.found ? `${outcome.secs.toFixed(2)} s` : outcome ? "missed" : "");
  const row = (fault: string) => Object.fromEntries(SIDES.map((side) => [side, cell(outcomeOf(side, fault))]));
  console.table(Object.fromEntries(faults.map((fault) => [fault, row(fault)])));

  for (const side of SIDES) {
    const tried = faults.filter((fault) => outcomeOf(side, fault));
    const times = tried.filter((fault) => isFound(side, fault)).map((fault) => outcomeOf(side, fault)?.secs ?? 0);
    const inTime = times.filter((each) => each <= seconds).length;
    console.log(`${side}: found ${times.length} of ${tried.length} faults, ${inTime} of them within ${seconds} s`);
  }
  console.log(`No side found: ${faults.filter((fault) => !SIDES.some((side) => isFound(side, fault))).join(" ")}`);

  for (const side of ["default", "timed"] as const) {
    const wanted = faults.filter((fault) => isFound("afl", fault) && outcomeOf(side, fault));
    const both = wanted.filter((fault) => isFound(side, fault));
    if (both.length === 0) continue;
    const [ours, theirs] = [side, "afl" as const].map((each) => both.map((fault) => outcomeOf(each, fault)?.secs ?? 0));
    const shared = sum(both.map((fault) => outcomeOf(side, fault)?.sharedSecs ?? 0));
    const detail = [
      `${both.length} of its ${wanted.length}, in ${secs(sum(ours))} and ${secs(sum(theirs))}`,
      `medians ${median(ours).toFixed(2)} s and ${median(theirs).toFixed(2)} s`,
      `${((sum(ours) - shared) / sum(theirs)).toFixed(2)} times without making the C's inputs, which a run does once`,
    ];
    show(
      `Time to find the faults that AFL++ finds, ${side}, over its time`,
      sum(ours) / sum(theirs),
      detail.join("; "),
    );
  }

  const accusing = SIDES.flatMap((side) =>
    outcomes[side].filter(({ fault, found }) => found && fault.endsWith("/unchanged")),
  );
  expect(accusing, "an unchanged port differs from its C, so what was found in its faults proves nothing").toEqual([]);
}
