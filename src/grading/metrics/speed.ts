/** A translation's CPU time and peak memory over the optimised C's, on the vectors that are long enough to tell. */
import { BrokenProgram } from "../../domain/fault.ts";
import { enoughRounds, type Round, speedOf, TOO_SHORT, type Usage, worthTiming } from "../../domain/measures/speed.ts";
import { hasOriginalC, type ProgramWithC, whyNoC } from "../../domain/program.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box, Command } from "../../sandbox/sandbox.ts";
import { type AttemptToGrade, keepBox } from "../attempt.ts";
import { buildOriginalOnce } from "../build/original.ts";
import type { Grader } from "../grader.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { judgeVector } from "../vectors/judge.ts";
import { buildHarness } from "../vectors/observe.ts";

type Timing = Pick<ScoreRecord, "speed" | "notMeasured">;
const unmeasured = (fast: string): Timing => ({ notMeasured: { fast } });

export async function timeAgainstC(attempt: AttemptToGrade): Promise<Timing> {
  const { grader, program, check, test } = attempt;
  if (!check || !test) return {};
  if (!hasOriginalC(program)) return unmeasured(whyNoC(program));
  const names = worthTiming(check.counted, check.cpuMicros, test.cpuMicros);
  if (names.length === 0) return unmeasured(TOO_SHORT);

  const original = await buildOptimised(grader, program);
  if (typeof original === "string") return unmeasured(original);
  const [harness, binary] = await Promise.all([buildHarness(grader, program), attempt.binary()]);
  const vectors = attempt.vectors.filter(({ name }) => names.includes(name));
  return attempt.withBox((box) => timeInTurns(box, harness, { c: original, rust: { binary } }, vectors), keepBox);
}

/** `-z now` is how rustc links too. Without it the C would pay for finding each function of libc at its first call. */
const OPTIMISED = ["-O3", "-w", "-Wl,-z,now"];

/** The C at the translation's own level of optimisation, or why it does not build. */
export function buildOptimised(grader: Grader, program: ProgramWithC): Promise<BinaryUnderTest | string> {
  return buildOriginalOnce(grader, program, program.c, OPTIMISED).catch((error: unknown) => {
    if (!(error instanceof BrokenProgram)) throw error;
    return `with optimisation, ${excerpt(error.message, 200)}`;
  });
}

async function timeInTurns(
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
  const wrap = ({ program, arg0 = program, args, env }: Command) => ({
    program: `${box.paths.tools}/meter`,
    arg0,
    args: [file, program, ...args],
    env,
  });
  const metered = { ...underTest, instrument: { wrap, output: file } };
  const { verdict, seen } = await judgeVector(box, harness, metered, vector);
  const reading = seen.collected.get(file)?.toString() ?? "";
  const [, micros, peakKb] = /^(\d{1,15}) (\d{1,15})$/.exec(reading) ?? [];
  return verdict.outcome === "passed" && micros ? { micros: Number(micros), peakKb: Number(peakKb) } : undefined;
}
