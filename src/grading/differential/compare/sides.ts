/** The boxes of one comparison. The C and its answers are never in one that a translation runs in. */
import { randomUUID } from "node:crypto";
import type { Box } from "../../../sandbox/sandbox.ts";
import { type AttemptToGrade, keepBox } from "../../attempt.ts";

export type InBox = <T>(work: (box: Box) => Promise<T>) => Promise<T>;

/** Each is opened at its first use. None counts against `--jobs` between uses, so to take turns cannot deadlock. */
export interface ComparisonBoxes {
  /** Runs the C. */
  inC: InBox;
  /** Runs the translation under the engine, which it could tamper with. */
  inSearch: InBox;
  /** Runs the translation for the judge alone. */
  inClean: InBox;
}

export async function withComparisonBoxes<T>(
  { grader, signal }: Pick<AttemptToGrade, "grader" | "signal">,
  work: (sides: ComparisonBoxes) => Promise<T>,
): Promise<T> {
  const owners: string[] = [];
  const side = (): InBox => {
    const owner = randomUUID();
    owners.push(owner);
    return (each) => grader.pool.withBox({ caps: grader.caps, signal, owner }, each, keepBox);
  };
  try {
    return await work({ inC: side(), inSearch: side(), inClean: side() });
  } finally {
    for (const owner of owners) grader.pool.release(owner);
  }
}
