/** Judges a translation on all its vectors, without waiting out the time limit on each if it hangs. */
import pLimit from "p-limit";
import type { CpuMicros } from "../../domain/measures/speed.ts";
import type { Vector, VectorVerdict } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { BinaryUnderTest, Harness } from "./harness.ts";
import { judgeVector, SENT_AHEAD } from "./judge.ts";

interface AttemptToJudge {
  harness: Harness;
  underTest: BinaryUnderTest;
  visible: Vector[];
  heldOut: Vector[];
  /** The C's own times. */
  cpuMicros?: CpuMicros;
}

/** Lends a box, and ends it afterwards, with any jobs that it still has, unless `keep` says otherwise. */
type WithBox = (work: (box: Box) => Promise<void>, keep: () => boolean) => Promise<void>;

export async function judgeAttempt(
  withBox: WithBox,
  { harness, underTest, visible, heldOut, cpuMicros }: AttemptToJudge,
) {
  const verdicts = new Map<Vector, VectorVerdict>();
  // Held-out vectors run after the rest, so nothing of them can reach feedback, and their time-outs shorten no other.
  const groups = [visible, heldOut];
  const passedAll = () => groups.flat().every((vector) => verdicts.get(vector)?.outcome === "passed");

  await withBox(async (box) => {
    for (const group of groups) {
      const { judged, timedOut } = await judgeUntilTimeout(box, harness, underTest, group);
      for (const [vector, verdict] of judged) verdicts.set(vector, verdict);
      if (timedOut) return;
    }
  }, passedAll);

  // Jobs that were sent ahead have the full limit and cannot be called back, so the rest get a new box.
  const judgeRest = async (box: Box) => {
    for (const group of groups) {
      const rest = group.filter((vector) => !verdicts.has(vector));
      await pLimit(SENT_AHEAD).map(rest, async (vector) => {
        const timeoutSecs = shortLimitSecs(harness.timeoutSecs, cpuMicros?.[vector.name]);
        const { verdict, exhausted } = await judgeVector(box, { ...harness, timeoutSecs }, underTest, vector);
        const wasCutShort = exhausted === "time" && timeoutSecs < harness.timeoutSecs;
        verdicts.set(vector, wasCutShort ? { vector: vector.name, outcome: "not_run" } : verdict);
      });
    }
  };
  if (verdicts.size < visible.length + heldOut.length) await withBox(judgeRest, () => false);

  const verdictsOf = (group: Vector[]) =>
    group.map((vector) => {
      const verdict = verdicts.get(vector);
      if (!verdict) throw new Error(`test_vectors/${vector.name} was not judged.`);
      return verdict;
    });
  return { verdicts: verdictsOf(visible), heldOut: heldOut.length > 0 ? verdictsOf(heldOut) : undefined };
}

/** Returns at the first time-out, with the verdicts that are in by then. */
async function judgeUntilTimeout(box: Box, harness: Harness, underTest: BinaryUnderTest, vectors: Vector[]) {
  const limit = pLimit(SENT_AHEAD);
  const judged: [Vector, VectorVerdict][] = [];
  const timedOut = await new Promise<boolean>((resolve, reject) => {
    const judging = limit.map(vectors, async (vector) => {
      const { verdict, exhausted } = await judgeVector(box, harness, underTest, vector);
      judged.push([vector, verdict]);
      if (exhausted === "time") resolve(true);
    });
    judging.then(() => resolve(false), reject);
  }).finally(() => limit.clearQueue());
  return { judged: [...judged], timedOut };
}

const SHARE_OF_LIMIT = 0.1;
const TIMES_THE_C = 10;
const LEAST_SECS = 1;

/**
 * The time limit for the rest of an attempt that a time-out has already failed. What runs out of it is "not run".
 * `cMicros` is the C's CPU time.
 */
export function shortLimitSecs(fullSecs: number, cMicros = 0): number {
  const secs = Math.max(LEAST_SECS, SHARE_OF_LIMIT * fullSecs, (TIMES_THE_C * cMicros) / 1e6);
  return Math.min(fullSecs, Math.round(10 * secs) / 10);
}
