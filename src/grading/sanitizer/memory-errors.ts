/** Runs a success that has unsafe code under the address sanitizer, on its vectors and on the new inputs. */
import pLimit from "p-limit";
import { BrokenProgram } from "../../domain/fault.ts";
import { groupBy } from "../../domain/grouping.ts";
import { fewestUsable } from "../../domain/measures/differential.ts";
import { whyNoC } from "../../domain/program.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import { excerpt } from "../../domain/text/excerpt.ts";
import { counted } from "../../domain/text/plural.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { buildVariantsOnce } from "../differential/builds.ts";
import { describeInput } from "../differential/mutation/inputs.ts";
import { deadlineFor, LIMIT_SECS } from "../differential/new-inputs.ts";
import type { Scoring } from "../metrics/measure.ts";
import type { Harness } from "../vectors/harness.ts";
import { buildHarness } from "../vectors/observe.ts";
import { errorPlaceIn } from "./report.ts";
import { runSanitized, type SanitizedBuild, type SanitizedRun } from "./sanitized-run.ts";
import { buildSanitizedRust, hasUnsafeCode } from "./sanitized-rust.ts";

type Measured = Pick<ScoreRecord, "memoryErrors" | "notMeasured">;

/** `isOwn`: one of the program's vectors, and not a new input. */
interface Input {
  vector: Vector;
  isOwn: boolean;
}
type Run = Input & SanitizedRun;

/** An optimiser may remove the very access that is wrong, so it is used only if the code is too slow or deep without. */
const OPT_LEVELS = [0, 2];
const SENT_AHEAD = 3;
const MOST_UNFINISHED = 3;

const unmeasured = (why: string): Measured => ({ notMeasured: { memory_errors: why } });

/** It follows the comparison on new inputs, which stores them. */
export async function findMemoryErrors(scoring: Scoring): Promise<Measured> {
  const { grader, records, settings, program, programHash, boxRequest, submission, tested } = scoring;
  if (!tested) return {};
  if (!hasUnsafeCode(submission)) return { memoryErrors: [] };
  if (!program.c) return unmeasured(whyNoC(program));

  const own = program.vectors.filter(({ name }) => tested.check.counted.includes(name));
  const fresh = (await records.newInputs(programHash))?.vectors ?? [];
  const inputs = [
    ...own.map((vector) => ({ vector, isOwn: true })),
    ...fresh.map((vector) => ({ vector, isOwn: false })),
  ];
  const harness = await buildHarness(grader, program, settings);
  const builder = await scoring.builder();

  let lacking = "";
  for (const optLevel of OPT_LEVELS) {
    const tried = await grader.pool.withBox(boxRequest, async (box) => {
      const build = await buildSanitizedRust(box, harness.caps, program, builder, optLevel);
      return typeof build === "string" ? build : { build, runs: await runAll(box, harness, build, inputs) };
    });
    if (typeof tried === "string") return unmeasured(`it does not build with the sanitizer: ${excerpt(tried, 200)}`);

    const { errors, excused } = await blame(scoring, harness, own, tried.runs);
    if (errors.length > 0) {
      return {
        memoryErrors: await grader.pool.withBox(boxRequest, (box) => describe(box, harness, tried.build, errors)),
      };
    }
    const settled = [...excused, ...tried.runs.filter(({ isClear }) => isClear)];
    const missed = own.find((vector) => !settled.some((run) => run.vector === vector));
    const freshSettled = settled.filter(({ isOwn }) => !isOwn).length;
    if (!missed && freshSettled >= fewestUsable(fresh.length)) return { memoryErrors: [] };
    lacking = missed ? `test_vectors/${missed.name}` : `${fresh.length - freshSettled} of ${fresh.length} new inputs`;
  }
  return unmeasured(`the sanitizer gave no clear answer on ${lacking}`);
}

async function runAll(box: Box, harness: Harness, build: SanitizedBuild, inputs: Input[]): Promise<Run[]> {
  const deadline = deadlineFor(inputs.length);
  let unfinished = 0;
  const runs = await pLimit(SENT_AHEAD).map(inputs, async (input): Promise<Run[]> => {
    if (unfinished >= MOST_UNFINISHED || Date.now() > deadline) return [];
    const limited = input.isOwn ? harness : { ...harness, timeoutSecs: LIMIT_SECS };
    const run = await runSanitized(box, limited, build, input.vector);
    if (run.isOutOfTime) unfinished++;
    return [{ ...input, ...run }];
  });
  return runs.flat();
}

/**
 * A vector may make the C itself go wrong, or have its runner pass too short a buffer. So a finding is an error only
 * if the sanitized C is clear on that input, as it is on every new one, and is excused if the C has a finding too.
 */
async function blame({ grader, program, boxRequest }: Scoring, harness: Harness, own: Vector[], runs: Run[]) {
  const found = runs.filter(({ kind }) => kind !== undefined);
  const doubtful = found.filter(({ isOwn }) => isOwn);
  const ofTheC = new Map<Run, SanitizedRun>();
  if (doubtful.length > 0 && program.c) {
    try {
      const { sanitized } = await buildVariantsOnce(grader, { harness, c: program.c, own });
      await grader.pool.withBox(boxRequest, async (box) => {
        for (const run of doubtful) ofTheC.set(run, await runSanitized(box, harness, sanitized, run.vector));
      });
    } catch (error) {
      if (!(error instanceof BrokenProgram)) throw error;
    }
  }
  return {
    errors: found.filter((run) => !run.isOwn || ofTheC.get(run)?.isClear),
    excused: doubtful.filter((run) => ofTheC.get(run)?.kind !== undefined),
  };
}

/** A line for each kind of error, with the first input that shows it. */
async function describe(box: Box, harness: Harness, build: SanitizedBuild, errors: Run[]): Promise<string[]> {
  const lines: string[] = [];
  for (const [kind, [first, ...others]] of groupBy(errors, (run) => run.kind)) {
    if (!first) continue;
    const { log } = await runSanitized(box, harness, build, first.vector, true);
    const place = errorPlaceIn(log, box.paths.work);
    const input = first.isOwn ? `test_vectors/${first.vector.name}` : excerpt(describeInput(first.vector), 200);
    const more = others.length > 0 ? ` and ${counted(others.length, "other input")}` : "";
    lines.push(`${kind}${place ? ` at ${place}` : ""}, on ${input}${more}`);
  }
  return lines;
}
