/** Looks for memory errors in a success that has unsafe code, on its vectors and on the new inputs. */
import { BrokenProgram, ignoreBrokenProgram } from "../../domain/fault.ts";
import { groupBy, sampleEvenly } from "../../domain/lists.ts";
import { hasOriginalC, whyNoC } from "../../domain/program.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import { counted, excerpt } from "../../domain/text/display.ts";
import { ANYTHING, type Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { type AttemptToGrade, keepBox } from "../attempt.ts";
import { buildOriginalOnce } from "../build/original.ts";
import { findsMemoryErrors, type InputSource, sanitizerVariables, withVariables } from "../differential/builds.ts";
import { calibrateOnce } from "../differential/calibration.ts";
import { loadNewInputs } from "../differential/differential.ts";
import { describeInput } from "../differential/describe-input.ts";
import { LIMIT_SECS } from "../differential/inputs/new-inputs.ts";
import type { Harness } from "../vectors/harness.ts";
import { judgeVector, mapUntilStuck } from "../vectors/judge.ts";
import { findBatchCrashes } from "./batch-crashes.ts";
import {
  addressSanitizer,
  buildSanitizedClients,
  buildSanitizedRust,
  errorPlaceIn,
  hasUnsafeCode,
  mayHaveUnsafeCode,
  memcheck,
  type MemoryTool,
  type SanitizedRun,
  spellsUnsafe,
} from "./memory-tools.ts";

type MemoryScore = Pick<ScoreRecord, "memoryErrors" | "notMeasured">;

/** `isOwn`: one of the program's vectors, and not a new input. `harness` has its time limit. */
interface ToolInput {
  vector: Vector;
  isOwn: boolean;
  harness: Harness;
}
type ToolRun = SanitizedRun & { input: ToolInput };

/** Each has a turn at the inputs that those before it could not judge. */
interface ToolStage {
  /** Gives nothing if the code does not build for the tool. */
  prepare(): Promise<MemoryTool | undefined>;
  mostInputs: number;
}

const MOST_UNDER_MEMCHECK = 20;
const CONTROLS = 3;
/** Of the new inputs, or half if that is less. A clear run on fewer says too little. */
const FEWEST_JUDGED = 10;

const unmeasured = (why: string): MemoryScore => ({ notMeasured: { memory_errors: why } });

export async function findMemoryErrors(attempt: AttemptToGrade): Promise<MemoryScore> {
  const { program, submission, test, withBox } = attempt;
  if (!test) return {};
  if (!mayHaveUnsafeCode(submission)) return { memoryErrors: [] };
  if (!hasOriginalC(program)) return spellsUnsafe(submission) ? unmeasured(whyNoC(program)) : { memoryErrors: [] };
  const builder = await attempt.builder();
  const inspect = (box: Box) => hasUnsafeCode(box, builder);
  const isUnsafe = await withBox(inspect, (found) => found);
  if (!isUnsafe) return { memoryErrors: [] };

  const made = await loadNewInputs(attempt);
  if (!made) return unmeasured(whyNoC(program));
  const { source } = made;
  const { harness, own } = source;
  const { vectors: fresh, limitSecs = LIMIT_SECS } = made.inputs;
  const asNewInput = (vector: Vector) => ({ vector, isOwn: false, harness: { ...harness, timeoutSecs: limitSecs } });
  // The new ones first: they are quick, and a few slow vectors end a tool's turn.
  const inputs: ToolInput[] = [...fresh.map(asNewInput), ...own.map((vector) => ({ vector, isOwn: true, harness }))];
  const released = { binary: await attempt.binary() };
  const clients = await buildSanitizedClients(attempt.grader, program);
  let open = inputs;
  const sanitizerAt = (optLevel: number) => async () => {
    const built = await withBox((box) => buildSanitizedRust(box, program, builder, optLevel), keepBox);
    if (!built) return undefined;
    const build = { ...built, clients };
    const crashes = optLevel === 0 ? await findBatchCrashes(attempt, source, made.inputs, build) : [];
    open = [...crashes.map(asNewInput), ...open];
    return addressSanitizer(build);
  };
  // An optimiser may remove the very access that is wrong, so it is used only where the code is too slow or deep without.
  const stages: ToolStage[] = [
    { prepare: sanitizerAt(0), mostInputs: Infinity },
    { prepare: sanitizerAt(2), mostInputs: Infinity },
    { prepare: () => Promise.resolve(memcheck(released)), mostInputs: MOST_UNDER_MEMCHECK },
  ];

  for (const stage of stages) {
    const tool = await stage.prepare();
    const runs = tool ? await withBox((box) => runAll(box, tool, sampleEvenly(open, stage.mostInputs))) : [];
    const { errors, excused } = await attributeFindings(attempt, source, runs);
    if (tool && errors.length > 0) {
      return { memoryErrors: await withBox((box) => describeErrors(box, tool, errors)) };
    }
    const settled = new Set([...excused, ...runs.filter(({ isClear }) => isClear)].map(({ input }) => input));
    open = open.filter((input) => !settled.has(input));
    if (open.length > 0 && stage === stages[0]) {
      open = await withBox((box) => unlessFailedAnyway(box, released, open));
    }
    if (open.length === 0) return { memoryErrors: [] };
  }

  // Right code may be too slow or too deep for every tool on some inputs. Code that none can judge at all is not cleared.
  const telling = fresh.length > 0 ? inputs.filter(({ isOwn }) => !isOwn) : inputs;
  const judged = telling.filter((input) => !open.includes(input)).length;
  if (judged >= Math.min(FEWEST_JUDGED, telling.length / 2)) return { memoryErrors: [] };
  if (fresh.length > 0) await requireMemcheckToJudgeTheC(attempt, source, open);
  return unmeasured(`the sanitizer and valgrind gave a clear answer on only ${judged} of ${telling.length} inputs`);
}

/** A tool that cannot judge even the C has failed, as under emulation, and that must not count against anyone. */
async function requireMemcheckToJudgeTheC({ grader }: AttemptToGrade, source: InputSource, inputs: ToolInput[]) {
  const tool = memcheck(await buildOriginalOnce(grader, source.harness.program, source.c));
  const runs = await grader.withOwnBox((box) => runAll(box, tool, sampleEvenly(inputs, CONTROLS)));
  if (runs.some(({ isClear }) => isClear)) return;
  throw new BrokenProgram("The sanitizer cannot judge the translation, and valgrind cannot run this program here.");
}

function runAll(box: Box, tool: MemoryTool, inputs: ToolInput[]): Promise<ToolRun[]> {
  return mapUntilStuck(inputs, async (input) => ({ ...(await tool(box, input.harness, input.vector)), input }));
}

/** Where the translation is wrong even without a tool, the comparison has found that, and no tool will be clear. */
async function unlessFailedAnyway(box: Box, released: { binary: Buffer }, inputs: ToolInput[]): Promise<ToolInput[]> {
  const newInputs = inputs.filter(({ isOwn }) => !isOwn);
  const runs = await mapUntilStuck(newInputs, async (input) => {
    const { verdict, exhausted } = await judgeVector(box, input.harness, released, input.vector);
    return { input, isWrong: verdict.outcome !== "passed" && !exhausted, isUnfinished: exhausted !== undefined };
  });
  return inputs.filter((input) => !runs.some((run) => run.input === input && run.isWrong));
}

/**
 * An input may make the C itself go wrong, or have its runner pass too short a buffer. So a finding is an error only
 * if the C is clear on that input, and is excused if the C has a finding too.
 */
async function attributeFindings({ grader }: AttemptToGrade, source: InputSource, runs: ToolRun[]) {
  const found = runs.filter(({ kind }) => kind !== undefined);
  if (found.length === 0) return { errors: [], excused: [] };
  const calibrated = await calibrateOnce(grader, source).catch(ignoreBrokenProgram);
  const sanitized = calibrated && findsMemoryErrors(calibrated.sanitized) ? calibrated.sanitized : undefined;
  // The sanitized C has been clear on every new input, unless it has findings that are tolerated.
  const isKnownClear = ({ input }: ToolRun) => !input.isOwn && sanitized !== undefined && !calibrated?.tolerated.length;
  const doubtful = found.filter((run) => !isKnownClear(run));
  if (doubtful.length === 0) return { errors: found, excused: [] };

  const halting = sanitizerVariables({ address: true, undefinedBehaviour: false });
  const tool = sanitized
    ? addressSanitizer(withVariables(sanitized, { ...halting, OXBENCH_CHECK_CALLS: "" }))
    : memcheck(await buildOriginalOnce(grader, source.harness.program, source.c));
  const ofTheC = new Map<ToolRun, SanitizedRun>();
  await grader.withOwnBox(async (box) => {
    for (const run of sampleEvenly(doubtful, sanitized ? Infinity : MOST_UNDER_MEMCHECK)) {
      ofTheC.set(run, await tool(box, source.harness, { ...run.input.vector, stdout: ANYTHING, stderr: ANYTHING }));
    }
  });
  return {
    errors: found.filter((run) => isKnownClear(run) || ofTheC.get(run)?.isClear),
    excused: doubtful.filter((run) => ofTheC.get(run)?.kind !== undefined),
  };
}

/** A line for each kind of error, with the first input that shows it. A vector is the easier to find. */
async function describeErrors(box: Box, tool: MemoryTool, errors: ToolRun[]): Promise<string[]> {
  const ownFirst = errors.toSorted((a, b) => Number(b.input.isOwn) - Number(a.input.isOwn));
  const lines: string[] = [];
  for (const [kind, [first, ...others]] of groupBy(ownFirst, (run) => run.kind)) {
    if (!first) continue;
    const { vector, isOwn, harness } = first.input;
    const { log } = await tool(box, { ...harness, timeoutSecs: Math.max(harness.timeoutSecs, 30) }, vector, true);
    const place = errorPlaceIn(log, box.paths.work);
    const input = isOwn ? `test_vectors/${vector.name}` : excerpt(describeInput(vector), 200);
    const more = others.length > 0 ? ` and ${counted(others.length, "other input")}` : "";
    lines.push(`${kind}${place ? ` at ${place}` : ""}, on ${input}${more}`);
  }
  return lines;
}
