/** Asks the C for its answers to the inputs that a user gives: samples, and the runs of a project's own tests. */
import { constants } from "node:os";
import pLimit from "p-limit";
import { naturalOrder } from "../../domain/files.ts";
import { ANYTHING, SOMETHING, type Vector } from "../../domain/vector.ts";
import { allSettledOrThrow } from "../../host/promises.ts";
import type { Grader } from "../grader.ts";
import { exhaustedBy } from "../tool.ts";
import { type Answerer, checksItself, exactAnswerer } from "./answers.ts";
import { type Buildable, buildOptimisedVariant, findsMemoryErrors, type Variant } from "./builds.ts";
import { buildChecked } from "./calibration.ts";
import { findObjection } from "./explain-no-answer.ts";
import type { SanitizerFinding } from "./sanitizer-findings.ts";
import { INFLUENCES, TOSSES, traitsOf } from "./influences.ts";
import { answerFrom, confirm, fixingTheDate, type OracleAnswer, SENT_AHEAD } from "./oracle.ts";
import { steadyOutput } from "./steady-output.ts";
import { type JudgedRun, USUAL, Witness, type WitnessRun } from "./witness.ts";

export interface GivenAnswers {
  /** One for each input, in order. */
  answers: OracleAnswer[];
  /** What the sanitizers found on inputs that were kept, once for each place. */
  findings: SanitizerFinding[];
  /** Why the sanitizers did not check the C, if they did not. */
  unsanitized?: string;
}

/** A user's inputs stand as the C library answers them. */
const otherwise = INFLUENCES.filter((influence) => !traitsOf(influence).isChoice);
/** The sanitizers make a run some twenty times slower, so a longer one than this goes without them. */
const MOST_CPU_MICROS_TO_SANITIZE = 250_000;
/** A longer test is not run often enough to tell which of its output is steady. */
const MOST_CPU_MICROS_TO_REPEAT = 2_000_000;
/** Fewer are not worth another box. */
const INPUTS_PER_BOX = 32;

/** Builds the C as need be, so call it before taking a box. `onAnswer` is told how many inputs are done. */
export async function answerGivenInputs(
  grader: Grader,
  source: Buildable,
  inputs: Vector[],
  onAnswer?: (done: number) => void,
): Promise<GivenAnswers> {
  const [optimised, { checked, unsanitized }] = await allSettledOrThrow([
    buildOptimisedVariant(grader, source),
    buildChecked(grader, source, inputs),
  ]);
  const asking = { optimised, checked, answerer: exactAnswerer(source.harness.program.rules) };
  const boxes = Math.min(grader.pool.jobs, Math.ceil(inputs.length / INPUTS_PER_BOX));
  const results: GivenAnswer[] = [];
  let done = 0;
  const askShare = (share: number) =>
    grader.withOwnBox(async (box) => {
      const witness = new Witness(box, source.harness);
      const own = [...inputs.entries()].filter(([index]) => index % boxes === share);
      await pLimit(SENT_AHEAD).map(own, async ([index, input]) => {
        results[index] = await fixingTheDate(input, (each) => ask(witness, asking, each));
        done++;
        onAnswer?.(done);
      });
    });
  await Promise.all(Array.from({ length: boxes }, (_, share) => askShare(share)));

  const found = results.flatMap(({ findings = [] }) => findings).reverse();
  const findings = [...new Map(found.map((finding) => [finding.place, finding])).values()];
  return { answers: results, findings: findings.sort((a, b) => naturalOrder(a.place, b.place)), unsanitized };
}

type GivenAnswer = OracleAnswer & { findings?: SanitizerFinding[] };

/** Most inputs take two runs: the optimised build answers, and the checked one must agree in other surroundings. */
async function ask(
  witness: Witness,
  { optimised, checked, answerer }: { optimised: Variant; checked: Variant; answerer: Answerer },
  input: Vector,
): Promise<GivenAnswer> {
  const first = await witness.observe(optimised, input, USUAL);
  const answer = await answerFrom(first, input, answerer);
  const isQuick = first.seen.cpuMicros <= MOST_CPU_MICROS_TO_SANITIZE;
  if (!answer.vector) {
    // The sanitizers can say where it crashes.
    const again = isQuick && first.seen.signal && !first.seen.stopped && (await witness.observe(checked, input, USUAL));
    return (again && again.findings.length > 0 && findObjection(again)) || answer;
  }

  const { vector } = answer;
  const tried = isQuick ? await witness.judge(checked, vector, { otherwise, way: 1 }) : undefined;
  const run = tried && !cannotJudge(tried) ? tried : await witness.judge(optimised, vector, { otherwise, way: 1 });
  const confirmed = await confirm(witness, [run], { vector, first: optimised, quick: optimised, otherwise });
  if (confirmed.vector) return { ...confirmed, findings: run.findings };
  const variesByItself = confirmed.cause === "gave differing answers" && confirmed.influence !== "date";
  if (!variesByItself || run.findings.length > 0 || !checksItself(vector)) return confirmed;

  const stderr = first.seen.stderr.length > 0 ? SOMETHING : vector.stderr;
  for (const stdout of new Set([await findSteadyOutput(witness, optimised, input, [first, run]), ANYTHING])) {
    const loose = { ...vector, stdout, stderr };
    const again = await witness.judge(run.build, loose, { otherwise, way: 1 });
    const settled = await confirm(witness, [again], { vector: loose, first: optimised, quick: optimised, otherwise });
    if (settled.vector) return settled;
  }
  return confirmed;
}

/** From enough further runs to show what comes by chance. No number of them shows each order in which threads may run. */
async function findSteadyOutput(witness: Witness, build: Variant, input: Vector, earlier: WitnessRun[]) {
  const runs = [...earlier];
  const isSlow = runs.every(({ seen }) => seen.cpuMicros > MOST_CPU_MICROS_TO_REPEAT);
  if (isSlow || runs.some(({ influences }) => influences.includes("threads"))) return ANYTHING;
  // Some are on the real clock, and some on one that leaps.
  for (let way = 2; way <= TOSSES; way++) {
    const varied = way % 3 === 0 ? otherwise.filter((influence) => influence !== "elapsed") : otherwise;
    runs.push(await witness.observe(build, input, { otherwise: varied, way }));
  }
  return steadyOutput(runs.map(({ seen }) => seen.stdout));
}

/** The sanitized build needs more room than the program does. */
const OUT_OF_ROOM = /AddressSanitizer:? (stack-overflow|out.of.memory|allocation-size-too-big|failed to|CHECK failed)/;

/** It ended for a reason of its own, which says nothing of the answer. */
function cannotJudge({ build, seen, log }: JudgedRun): boolean {
  if (exhaustedBy(seen)) return true;
  if (findsMemoryErrors(build)) return OUT_OF_ROOM.test(log);
  return seen.signal === constants.signals.SIGILL || seen.signal === constants.signals.SIGTRAP;
}
