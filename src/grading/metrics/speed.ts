/** A translation's CPU time and peak memory over the optimised C's. The two take turns, each in a box of its own. */
import { enoughRounds, longerMicros, type Round, speedOf } from "../../domain/measures/rounds.ts";
import { describeScaling, scaleUp } from "../../domain/measures/scaling.ts";
import { type Speed, TimingPlan, TOO_SHORT, worthTiming } from "../../domain/measures/speed.ts";
import { hasOriginalC, whyNoC } from "../../domain/program.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import { excerpt, excerptDifference } from "../../domain/text/display.ts";
import type { Mismatch } from "../../domain/vector.ts";
import { describeWorkload } from "../../domain/workload.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { type AttemptToGrade, keepBox } from "../attempt.ts";
import type { BinaryUnderTest } from "../vectors/harness.ts";
import { buildHarness } from "../vectors/observe.ts";
import {
  answerMetered,
  buildOptimised,
  judgeMetered,
  leastWorkMicros,
  runOfVector,
  runOfWorkload,
  type TimedRun,
} from "./metered.ts";
import { isDefined, isSettledBySource, planTiming, type TimedC } from "./timing-plan.ts";

type Timing = Pick<ScoreRecord, "speed" | "startup" | "workloadFailure" | "notMeasured">;
const unmeasured = (fast: string): Timing => ({ notMeasured: { fast } });

const ONLY_STARTUP = "only the start of the process could be timed: give a longer run with --workload";

type NamedRun = TimedRun & { label: string };

interface Chosen {
  basis: NonNullable<Speed["basis"]>;
  runs: NamedRun[];
  /** Absent if only the timing can tell. */
  isStartup?: boolean;
}

/** Of CPU time, on both sides together. */
const BUDGET_MICROS = { workloads: 10_000_000, vectors: 2_000_000, scaled: 500_000 };
/** For a translation's run on a scaled input, which takes the C a hundredth of a second. */
const SCALED_LIMIT_SECS = 5;
const TIMES_THE_C = 20;

export async function timeAgainstC(attempt: AttemptToGrade): Promise<Timing> {
  const { grader, program, check, test, signal } = attempt;
  if (!check || !test) return {};
  if (!hasOriginalC(program)) return unmeasured(whyNoC(program));
  const hasLongVector = [check, test].some(({ cpuMicros }) => worthTiming(check.counted, cpuMicros).length > 0);
  // The quickest grading of a run has no use for the builds and the box that scaling takes.
  const mayScale =
    program.type !== "library" && (attempt.settings.differential > 0 || attempt.submission.kind === "port");
  if (!program.workloads && !hasLongVector && !mayScale) return unmeasured(TOO_SHORT);

  const original = await buildOptimised(grader, program);
  if (typeof original === "string") return unmeasured(original);
  const [harness, binary] = await Promise.all([buildHarness(grader, program), attempt.binary()]);
  const c = { grader, program, harness, original, owner: `the C of ${attempt.programHash}` };
  const chosen = await chooseRuns(attempt, c);
  if (chosen.runs.length === 0) {
    return unmeasured(hasLongVector || mayScale ? "the optimised C does not pass the longest vectors" : TOO_SHORT);
  }

  const request = { caps: grader.caps, signal, owner: c.owner };
  const inTurns = (rust: Box) =>
    grader.pool.withSecondBox(request, (box) => timeInTurns({ c: box, rust }, c, { binary }, chosen));
  const { wronglyAnswered, ...timing } = await attempt.withBox(inTurns, keepBox);
  if (timing.workloadFailure && wronglyAnswered) {
    const limitSecs = TIMES_THE_C * harness.timeoutSecs;
    timing.workloadFailure.diverges =
      (await isDefined(c, wronglyAnswered, limitSecs)) &&
      (chosen.basis !== "scaled" || (await isSettledBySource(c, attempt.vectors, wronglyAnswered, limitSecs)));
  }
  return timing;
}

async function chooseRuns(attempt: AttemptToGrade, c: TimedC): Promise<Chosen> {
  const { workloads } = c.program;
  if (workloads) {
    return {
      basis: "workloads",
      runs: workloads.map((each) => ({ ...runOfWorkload(each), label: describeWorkload(each) })),
    };
  }
  const { vectors: planned, scaling, isStartup } = await findPlan(attempt, c);
  // Where the C has nothing to time, a slow translation of it still has.
  const slow = isStartup ? worthTiming(attempt.check?.counted ?? [], attempt.test?.cpuMicros) : [];
  const names = slow.length > 0 ? slow : planned;
  const runs = attempt.vectors
    .filter(({ name }) => names.includes(name))
    .map((vector) => ({
      ...runOfVector(c.harness, (scaling && scaleUp(vector, scaling)) ?? vector),
      label: scaling ? describeScaling(vector.name, scaling) : vector.name,
    }));
  return { basis: scaling ? "scaled" : "vectors", runs, isStartup: slow.length > 0 ? undefined : isStartup };
}

async function findPlan({ grader, records, programHash, vectors, check }: AttemptToGrade, c: TimedC) {
  const stored = await records.timingPlan(programHash);
  if (stored) return stored;
  const inputs = [programHash, check?.counted, grader.caps];
  const plan = await grader.cachedJson("workloads", inputs, TimingPlan, () => planTiming(c, vectors, check?.cpuMicros));
  return records.putTimingPlan(programHash, plan);
}

async function timeInTurns(
  boxes: Record<keyof Round, Box>,
  { harness, original }: TimedC,
  translation: BinaryUnderTest,
  { basis, runs: inputs, isStartup }: Chosen,
): Promise<Timing & { wronglyAnswered?: TimedRun }> {
  const runs: (NamedRun & { timeoutSecs: number })[] = [];
  for (const input of inputs) {
    const answered = basis === "vectors" ? undefined : await answerMetered(boxes.c, harness, original, input);
    if (typeof answered === "string") return unmeasured(`on ${input.label}, the optimised C ${answered}`);
    const usual = basis === "scaled" ? SCALED_LIMIT_SECS : harness.timeoutSecs;
    const timeoutSecs = Math.max(usual, Math.ceil((TIMES_THE_C * (answered?.usage.micros ?? 0)) / 1e6));
    runs.push({ ...input, ...answered?.run, timeoutSecs });
  }

  const binaries = { c: original, rust: translation };
  const rounds: Round[] = [];
  while (!enoughRounds(rounds, BUDGET_MICROS[basis])) {
    const round: Round = { c: [], rust: [] };
    // Neither side always goes first. The C does at the start, so an answer that varies is never laid to the other.
    const order = rounds.length % 2 === 0 ? (["c", "rust"] as const) : (["rust", "c"] as const);
    for (const run of runs) {
      const limited = { ...harness, timeoutSecs: run.timeoutSecs };
      for (const side of order) {
        const { usage, mismatch, exhausted } = await judgeMetered(boxes[side], limited, binaries[side], run);
        if (usage) round[side].push(usage);
        else if (side === "c") return unmeasured(`the optimised C did not pass ${run.label} when timed`);
        else if (!mismatch) return unmeasured(`the translation left no reading on ${run.label}`);
        else {
          const what = describeFailure(run.label, mismatch);
          const failure = { ...unmeasured(`it ${what}`), workloadFailure: { what, diverges: false } };
          return { ...failure, wronglyAnswered: exhausted ? undefined : run };
        }
      }
    }
    rounds.push(round);
  }
  const speed = { ...speedOf(rounds), basis, timed_on: runs.map(({ label }) => label).join(", ") };
  const isShort = isStartup ?? longerMicros(rounds) < runs.length * (await leastWorkMicros(boxes.c));
  return isShort ? { ...unmeasured(ONLY_STARTUP), startup: speed } : { speed };
}

function describeFailure(label: string, { what, ...whole }: Mismatch): string {
  if (what === "run") return `fails on ${label}: ${excerpt(whole.actual, 200)}`;
  const { expected, actual } = excerptDifference(whole.expected, whole.actual, 100);
  return `differs from the C on ${label}: ${what} is ${JSON.stringify(actual)}, not ${JSON.stringify(expected)}`;
}
