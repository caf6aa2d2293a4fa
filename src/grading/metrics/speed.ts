/** A translation's CPU time and peak memory over the optimised C's, on the vectors that are long enough to tell. */
import { enoughRounds, type Round, speedOf, TOO_SHORT, type Usage, worthTiming } from "../../domain/measures/speed.ts";
import { hasOriginalC, whyNoC } from "../../domain/program.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box, Job } from "../../sandbox/sandbox.ts";
import { extendJob } from "../extend-job.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { judgeAll } from "../vectors/judge.ts";
import { buildHarness } from "../vectors/observe.ts";
import type { Scoring } from "./measure.ts";
import { buildOptimised } from "./optimised-c.ts";

type Timing = Pick<ScoreRecord, "speed" | "notMeasured">;
const unmeasured = (fast: string): Timing => ({ notMeasured: { fast } });

export async function timeAgainstC(scoring: Scoring): Promise<Timing> {
  const { grader, program, settings, boxRequest, tested } = scoring;
  if (!tested) return {};
  if (!hasOriginalC(program)) return unmeasured(whyNoC(program));
  const names = worthTiming(tested.check.counted, tested.check.cpuMicros, tested.test.cpuMicros);
  if (names.length === 0) return unmeasured(TOO_SHORT);

  const original = await buildOptimised(scoring, program);
  if (typeof original === "string") return unmeasured(original);
  const [harness, binary] = await Promise.all([buildHarness(grader, program, settings), tested.binary()]);
  const vectors = program.vectors.filter(({ name }) => names.includes(name));
  const inBox = (box: Box) => race(box, harness, { c: original, rust: { binary } }, vectors);
  // The attempt's box is kept for the measures that follow.
  return grader.pool.withBox(boxRequest, inBox, () => true);
}

async function race(
  box: Box,
  harness: Harness,
  binaries: Record<keyof Round, BinaryUnderTest>,
  vectors: Vector[],
): Promise<Timing> {
  const rounds: Round[] = [];
  const began = performance.now();
  while (!enoughRounds(rounds, performance.now() - began)) {
    const round: Round = { c: [], rust: [] };
    // Neither side always goes first, so neither always meets the colder cache.
    const order = rounds.length % 2 === 0 ? (["c", "rust"] as const) : (["rust", "c"] as const);
    for (const vector of vectors) {
      for (const side of order) {
        const usage = await runMetered(box, harness, binaries[side], vector);
        const who = side === "c" ? "the optimised C" : "the translation";
        if (!usage) return unmeasured(`${who} did not pass ${vector.name} when timed`);
        round[side].push(usage);
      }
    }
    rounds.push(round);
  }
  const speed = speedOf(rounds);
  return speed ? { speed } : unmeasured(TOO_SHORT);
}

/** Runs a vector under images/supervisor/src/bin/meter.rs. A run that goes wrong says nothing about speed. */
async function runMetered(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vector: Vector,
): Promise<Usage | undefined> {
  const file = `${box.paths.work}/.usage`;
  let reading: string | undefined;
  const run = async (job: Job) => {
    const { program, arg0 = program, args, env } = job.command;
    const command = { program: `${box.paths.tools}/meter`, arg0, args: [file, program, ...args], env };
    const result = await box.run({ ...extendJob(job, file), command });
    reading ??= result.collected.get(file)?.toString();
    return result;
  };
  const [verdict] = await judgeAll({ ...box, run }, harness, underTest, [vector]);
  const [, micros, peakKb] = /^(\d{1,15}) (\d{1,15})$/.exec(reading ?? "") ?? [];
  return verdict?.outcome === "passed" && micros ? { micros: Number(micros), peakKb: Number(peakKb) } : undefined;
}
