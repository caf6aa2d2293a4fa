/** Measures, with gcov, how much of a program's C some vectors run. */
import { basename, resolve } from "node:path/posix";
import { z } from "zod";
import { BrokenProgram, messageOf } from "../domain/fault.ts";
import type { Coverage } from "../domain/measures/schemas.ts";
import type { OriginalC, VectorProgram } from "../domain/program.ts";
import type { CheckRecord } from "../domain/records.ts";
import { excerpt } from "../domain/text/display.ts";
import type { Vector } from "../domain/vector.ts";
import type { Box, Placement } from "../sandbox/sandbox.ts";
import { buildOriginal, type BuiltOriginal } from "./build/original.ts";
import { programFolder } from "./build/runner.ts";
import { describeAbnormalEnd, runTool } from "./tool.ts";
import type { BinaryUnderTest, Harness } from "./vectors/harness.ts";
import { observe } from "./vectors/observe.ts";

/** Unoptimised, so that the branches are those of the source, whatever the program's own flags are. */
const FLAGS = ["--coverage", "-O0", "-fno-lto", "-w"];

/**
 * The coverage after each stage of vectors, the earlier stages included. Throws `BrokenProgram`, with the reason, if
 * this C cannot be measured.
 */
export async function measureCoverage(
  box: Box,
  harness: Harness,
  c: OriginalC,
  ...stages: Vector[][]
): Promise<MeasuredCoverage[]> {
  const { program } = harness;
  // The compiler leaves its notes on each object's branches wherever the build puts that object.
  const built = await buildOriginal(box, withClientsOf(program, stages.flat()), c, FLAGS, {
    output: programFolder(box.paths, program),
  });
  const measured: MeasuredCoverage[] = [];
  let counters: Placement[] = [];
  for (const vectors of stages) {
    counters = await countRuns(box, harness, built, vectors, counters);
    measured.push(await readCounters(box, program, built, counters));
  }
  return measured;
}

function withClientsOf(program: VectorProgram, vectors: Vector[]): VectorProgram {
  if (program.type !== "drop-in") return program;
  return { ...program, clients: program.clients.filter(({ name }) => vectors.some(({ client }) => client === name)) };
}

/** Objects are named by their numbers, and the clients' come after the library's. */
function isOfClient({ type, c }: VectorProgram, counters: string): boolean {
  return type === "drop-in" && Number(basename(counters, ".gcda")) >= (c?.recipe?.units.length ?? 0);
}

async function readCounters(
  box: Box,
  program: VectorProgram,
  built: BuiltOriginal,
  counters: Placement[],
): Promise<MeasuredCoverage> {
  // Every object that was loaded has counters. The others belong to the build's other programs.
  const files = counters.flatMap((counts) => {
    const path = counts.path.replace(/\.gcda$/, ".gcno");
    const notes = built.collected.get(path.slice(countersFolder(box).length));
    return notes ? [counts, { path, content: notes }] : [];
  });
  if (files.length === 0) throw new BrokenProgram("No run of the C left counters for gcov.");

  const objects = files.map(({ path }) => path).filter((path) => path.endsWith(".gcda"));
  const command = { program: "gcov", args: ["--json-format", "--stdout", "--branch-probabilities", ...objects] };
  const result = await runTool(box, { files, command, cwd: box.paths.work });
  if (result.code !== 0) {
    const cause = describeAbnormalEnd(result, box.caps.buildTimeoutSecs) ?? `said ${result.stderr.toString()}`;
    throw new BrokenProgram(`gcov ${excerpt(cause.trim(), 300)}`);
  }
  const coverage = readGcovReport(result.stdout.toString(), box.paths.work, program);
  if (!coverage) throw new BrokenProgram("gcov found no line of the program's own C.");
  return coverage;
}

/** For a program's check, which no failure here may break. So call it last: the box may be of no use afterwards. */
export async function coverageOrWhyNot(
  box: Box,
  harness: Harness,
  counted: Vector[],
): Promise<Pick<CheckRecord, "coverage" | "unreached" | "whyNoCoverage"> & { transient?: boolean }> {
  const { c } = harness.program;
  if (!c || counted.length === 0) return {};
  try {
    const [measured] = await measureCoverage(box, harness, c, counted);
    return {
      coverage: measured && { lines: measured.lines, branches: measured.branches },
      unreached: harness.program.type === "drop-in" ? measured?.unreached : undefined,
    };
  } catch (error) {
    return { whyNoCoverage: excerpt(messageOf(error), 300), transient: !(error instanceof BrokenProgram) };
  }
}

const countersFolder = ({ paths }: Box): string => `${paths.work}/.coverage`;

/** A box is emptied between jobs, so each run is handed the counters so far, and adds its own to them. */
async function countRuns(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vectors: Vector[],
  earlier: Placement[],
) {
  const folder = countersFolder(box);
  let counters = earlier;
  for (const vector of vectors) {
    const instrument = { env: { GCOV_PREFIX: folder }, files: counters, output: folder };
    const seen = await observe(box, harness, { ...underTest, instrument }, vector);
    if (seen.stopped === "timeout") {
      throw new BrokenProgram(`With counters, the C did not finish ${vector.name} within ${harness.timeoutSecs} s.`);
    }
    const written = [...seen.collected].filter(
      ([path]) => path.startsWith(`${folder}/`) && !isOfClient(harness.program, path),
    );
    // A process that was killed may have written half a file.
    if (!seen.stopped && written.length > 0) counters = written.map(([path, content]) => ({ path, content }));
  }
  return counters;
}

export interface MeasuredCoverage extends Coverage {
  /** The functions that no vector calls, in alphabetical order. Of a drop-in library, only the public ones. */
  unreached: string[];
}

const Counter = z.object({ count: z.number() });
/** `gcov --json-format --stdout` prints a line of this for each object file. */
const ObjectReport = z.object({
  current_working_directory: z.string().default("/"),
  files: z.array(
    z.object({
      file: z.string(),
      functions: z.array(z.object({ name: z.string(), execution_count: z.number() })),
      lines: z.array(Counter.extend({ line_number: z.number(), branches: z.array(Counter) })),
    }),
  ),
});

/** A header's code is in several objects. It counts once, and is reached if any copy is. */
class ReachedPlaces {
  readonly reached = new Map<string, boolean>();

  note(place: string, count: number): void {
    if (!this.reached.get(place)) this.reached.set(place, count > 0);
  }

  missed(): string[] {
    return [...this.reached].filter(([, isReached]) => !isReached).map(([place]) => place);
  }

  share(): number {
    const all = this.reached.size;
    return all === 0 ? 1 : (all - this.missed().length) / all;
  }
}

/** Only source under `folder` counts, which leaves out the system's headers. Nothing if there is none. */
function readGcovReport(output: string, folder: string, program: VectorProgram): MeasuredCoverage | undefined {
  const [lines, branches, functions] = [new ReachedPlaces(), new ReachedPlaces(), new ReachedPlaces()];
  for (const json of output.split("\n").filter(Boolean)) {
    const report = ObjectReport.parse(JSON.parse(json));
    for (const source of report.files) {
      const path = resolve(report.current_working_directory, source.file);
      if (!path.startsWith(`${folder}/`)) continue;
      for (const { name, execution_count } of source.functions) functions.note(`${name} ${path}`, execution_count);
      for (const line of source.lines) {
        const place = `${path}:${line.line_number}`;
        lines.note(place, line.count);
        line.branches.forEach(({ count }, index) => branches.note(`${place}:${index}`, count));
      }
    }
  }
  if (lines.reached.size === 0) return undefined;
  const isPublic = (name: string) =>
    program.type !== "drop-in" || program.library.symbols.some((each) => each.name === name);
  const names = functions
    .missed()
    .map((place) => place.slice(0, place.indexOf(" ")))
    .filter(isPublic);
  return { lines: lines.share(), branches: branches.share(), unreached: [...new Set(names)].sort() };
}
