/** Finds out which places of a translation's source are in its binary, and which of them its tests run. */
import { z } from "zod";
import { sampleEvenly } from "../../domain/lists.ts";
import { hasVectors } from "../../domain/program.ts";
import { testName } from "../../domain/tested-crate.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box, JobResult, Paths } from "../../sandbox/sandbox.ts";
import { type AttemptToGrade, keepBox } from "../attempt.ts";
import { AS_STABLE } from "../build/rustc.ts";
import { unpackLibrary } from "../crate-tests/library.ts";
import { outlineCrate, type OutlinedCrate } from "../crate-tests/outline.ts";
import { compileTests, runTest } from "../crate-tests/test-program.ts";
import { loadNewInputs } from "../differential/differential.ts";
import { type Instrument, runTool } from "../tool.ts";
import type { Harness } from "../vectors/harness.ts";
import { buildHarness, observe } from "../vectors/observe.ts";

const PlacesRun = z.object({ ran: z.array(z.string()), neverRan: z.array(z.string()) });
/** `ran` is of the vectors or tests alone. After `timedOut`, a calmer machine might find more. */
export type PlacesRun = z.infer<typeof PlacesRun> & { ranOnNewInputs?: string[]; timedOut?: boolean };

/** images/unsafety/runtime/visits.c ends a long run with this status, long before the limit on time. */
const CUT_SHORT = 113;
const LIMIT_SECS = 10;
/** Code that spins on every test must not hold up the run. */
const MOST_LONG_RUNS = 8;
const MOST_NEW_INPUTS = 50;

/** Unoptimised, so that each expression keeps its own code and its own entry in the line table. */
function instrumentation({ tools }: Paths, hasDebugAssertions: boolean): string[] {
  return [
    ...["-Copt-level=0", "-Zmir-opt-level=0", "-Zub-checks=no", "-Cpasses=sancov-module"],
    ...["level=3", "prune-blocks=0", "trace-pc-guard", "pc-table"].map((it) => `-Cllvm-args=-sanitizer-coverage-${it}`),
    ...["-Cdebuginfo=line-tables-only", "-Ccollapse-macro-debuginfo=no", "-Cstrip=none", AS_STABLE],
    // As in the real build, or `cfg(debug_assertions)` would choose other code.
    `-Cdebug-assertions=${hasDebugAssertions ? "on" : "off"}`,
    `-Clink-arg=${tools}/visits.o`,
  ];
}

/** The places, or why they are not known. Without `runsTests`, none has run. */
export async function findPlacesRun(
  attempt: AttemptToGrade,
  hasDebugAssertions: boolean,
  runsTests: boolean,
): Promise<PlacesRun | string> {
  const { grader, program, vectors, check } = attempt;
  const builder = await attempt.builder();
  const harness = runsTests && hasVectors(program) ? await buildHarness(grader, program) : undefined;
  const crate = program.type === "crate" && (await outlineCrate(grader, program.crate));
  const newInputs = sampleEvenly((await loadNewInputs(attempt))?.inputs.vectors ?? [], MOST_NEW_INPUTS);
  const testNames = runsTests ? (check?.counted ?? []) : [];
  const measure = async (box: Box) => {
    const flags = instrumentation(box.paths, hasDebugAssertions);
    const compiled = await builder.compile(box, flags);
    if (!compiled.ok) return compiled.errors;
    if (crate) return runCrateTests(box, crate, testNames, compiled.binary, flags);
    const visits = new Visits(box);
    if (harness) await runVectors(box, visits, harness, compiled.binary, vectors);
    const places = await visits.placesIn(compiled.binary);
    if (!harness || newInputs.length === 0 || typeof places === "string") return places;
    await runVectors(box, visits, harness, compiled.binary, newInputs);
    const further = await visits.placesIn(compiled.binary);
    return typeof further === "string" ? further : { ...places, ranOnNewInputs: further.ran };
  };
  return attempt.withBox(measure, keepBox);
}

async function runVectors(box: Box, visits: Visits, harness: Harness, binary: Buffer, vectors: Vector[]) {
  const limited = { ...harness, timeoutSecs: LIMIT_SECS };
  for (const vector of vectors) {
    if (visits.longRuns >= MOST_LONG_RUNS) return;
    visits.add(await observe(box, limited, { binary, instrument: visits.instrument() }, vector));
  }
}

/** Each file of tests is a binary of its own. Dead code is linked too, since the interface offers it. */
async function runCrateTests(box: Box, crate: OutlinedCrate, names: string[], binary: Buffer, flags: string[]) {
  const unpacked = unpackLibrary(box, binary);
  const library = { ...unpacked, args: [...unpacked.args, ...flags, "-Clink-dead-code"] };
  const setup = { box, timeoutSecs: LIMIT_SECS, crate, library };
  const found: PlacesRun[] = [];
  for (const root of crate.testRoots) {
    const program = await compileTests(setup, root);
    if ("errors" in program) continue;
    const visits = new Visits(box);
    const prefix = testName(crate, root, "");
    for (const name of names.filter((each) => each.startsWith(prefix))) {
      if (visits.longRuns >= MOST_LONG_RUNS) break;
      const test = { program, path: name.slice(prefix.length) };
      visits.add(await runTest({ ...setup, instrument: visits.instrument() }, test));
    }
    const places = await visits.placesIn(program.binary.content);
    if (typeof places === "string") return places;
    found.push(places);
  }
  return { ran: found.flatMap(({ ran }) => ran), neverRan: found.flatMap(({ neverRan }) => neverRan) };
}

/** Adds up, over several runs, which basic blocks of one instrumented binary were visited. */
class Visits {
  longRuns = 0;
  private timedOut = false;
  private readonly folder: string;
  private blocks: Buffer = Buffer.alloc(0);
  private visited: Buffer = Buffer.alloc(0);

  constructor(private readonly box: Box) {
    this.folder = `${box.paths.work}/.visits`;
  }

  async placesIn(binary: Buffer | string): Promise<PlacesRun | string> {
    const { work, tools } = this.box.paths;
    const contents = { binary, blocks: this.blocks, visits: this.visited };
    const files = Object.entries(contents).map(([name, content]) => ({ path: `${this.folder}/${name}`, content }));
    const command = { program: `${tools}/unsafety`, args: ["places", work, ...files.map(({ path }) => path)] };
    const { code, stdout, stderr } = await runTool(this.box, { files, command, cwd: work });
    if (code !== 0) return `its binary cannot be read: ${stderr.toString()}`;
    return { ...PlacesRun.parse(JSON.parse(stdout.toString())), timedOut: this.timedOut };
  }

  instrument(): Instrument {
    const visits = `${this.folder}/visits`;
    // The addresses of the blocks are the same at every run, and are large.
    const output = this.blocks.length > 0 ? visits : this.folder;
    return { env: { OXBENCH_VISITS: this.folder }, files: [{ path: visits, content: "" }], output };
  }

  add(result: JobResult): void {
    this.timedOut ||= result.stopped === "timeout";
    if (result.stopped === "timeout" || result.code === CUT_SHORT) this.longRuns++;
    this.blocks = result.collected.get(`${this.folder}/blocks`) ?? this.blocks;
    const visited = result.collected.get(`${this.folder}/visits`);
    if (visited && visited.length >= this.visited.length) {
      this.visited = Buffer.from(visited.map((byte, block) => byte | (this.visited[block] ?? 0)));
    }
  }
}
