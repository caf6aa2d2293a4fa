/** Measures, with gcov, how much of a program's C some vectors run. */
import { BrokenProgram, messageOf } from "../../domain/fault.ts";
import type { OriginalC } from "../../domain/program.ts";
import type { CheckRecord } from "../../domain/records.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box, Job, Placement } from "../../sandbox/sandbox.ts";
import { buildOriginal } from "../build/original.ts";
import { programFolder } from "../build/runner.ts";
import { extendJob } from "../extend-job.ts";
import { describeAbnormalEnd, runTool } from "../tool.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { observe } from "../vectors/observe.ts";
import { type MeasuredCoverage, readGcovReport } from "./gcov-report.ts";

export type { MeasuredCoverage };

/** Unoptimised, so that the branches are those of the source, whatever the program's own flags are. */
const FLAGS = ["--coverage", "-O0", "-fno-lto", "-w"];

/** Throws `BrokenProgram`, with the reason, if this C cannot be measured. */
export async function measureCoverage(
  box: Box,
  harness: Harness,
  c: OriginalC,
  vectors: Vector[],
): Promise<MeasuredCoverage> {
  const { underTest, notes } = await buildCounting(box, harness, c);
  const counters = await countRuns(box, harness, underTest, vectors);
  // Every object that was loaded has counters. The others belong to the build's other programs.
  const files = counters.flatMap((counts) => {
    const path = counts.path.replace(/\.gcda$/, ".gcno");
    const content = notes.get(path.slice(countersFolder(box).length));
    return content ? [counts, { path, content }] : [];
  });
  if (files.length === 0) throw new BrokenProgram("No run of the C left counters for gcov.");

  const objects = files.map(({ path }) => path).filter((path) => path.endsWith(".gcda"));
  const command = { program: "gcov", args: ["--json-format", "--stdout", "--branch-probabilities", ...objects] };
  const result = await runTool(box, harness.caps, { files, command, cwd: box.paths.work });
  if (result.code !== 0) {
    const cause = describeAbnormalEnd(result, harness.caps.buildTimeoutSecs) ?? `said ${result.stderr.toString()}`;
    throw new BrokenProgram(`gcov ${excerpt(cause.trim(), 300)}`);
  }
  const coverage = readGcovReport(result.stdout.toString(), box.paths.work);
  if (!coverage) throw new BrokenProgram("gcov found no line of the program's own C.");
  return coverage;
}

/** For a program's check, which no failure here may break. So call it last: the box may be of no use afterwards. */
export async function coverageOrWhyNot(
  box: Box,
  harness: Harness,
  counted: Vector[],
): Promise<Pick<CheckRecord, "coverage" | "whyNoCoverage"> & { transient?: boolean }> {
  const { c } = harness.program;
  if (!c || counted.length === 0) return {};
  try {
    const { lines, branches } = await measureCoverage(box, harness, c, counted);
    return { coverage: { lines, branches } };
  } catch (error) {
    return { whyNoCoverage: excerpt(messageOf(error), 300), transient: !(error instanceof BrokenProgram) };
  }
}

const countersFolder = ({ paths }: Box): string => `${paths.work}/.coverage`;

/** The compiler leaves its notes on each object's branches wherever the build puts that object. */
async function buildCounting(box: Box, { program, caps }: Harness, c: OriginalC) {
  const notes = new Map<string, Buffer>();
  async function run(job: Job) {
    const result = await box.run(extendJob(job, programFolder(box.paths, program)));
    for (const [path, content] of result.collected) {
      if (!path.endsWith(".gcno")) continue;
      notes.set(path, content);
      result.collected.delete(path);
    }
    return result;
  }
  return { underTest: await buildOriginal({ ...box, run }, caps, program, c, FLAGS), notes };
}

/** A box is emptied between jobs, so each run is handed the counters so far, and adds its own to them. */
async function countRuns(box: Box, harness: Harness, underTest: BinaryUnderTest, vectors: Vector[]) {
  const folder = countersFolder(box);
  let counters: Placement[] = [];
  async function run(job: Job) {
    const result = await box.run(extendJob(job, folder, counters));
    const written = [...result.collected].filter(([path]) => path.startsWith(`${folder}/`));
    // A process that was killed may have written half a file.
    if (!result.stopped && written.length > 0) counters = written.map(([path, content]) => ({ path, content }));
    return result;
  }
  for (const vector of vectors) {
    const env = { ...vector.env, GCOV_PREFIX: folder };
    const { stopped } = await observe({ ...box, run }, harness, underTest, { ...vector, env });
    if (stopped === "timeout") {
      throw new BrokenProgram(`With counters, the C did not finish ${vector.name} within ${harness.timeoutSecs} s.`);
    }
  }
  return counters;
}
