/** A translation's instructions over the optimised C's: a figure for speed where the vectors are too short to time. */
import { z } from "zod";
import { DRIVER } from "../../domain/crate.ts";
import { sum } from "../../domain/lists.ts";
import { type CpuMicros, largestFirst } from "../../domain/measures/speed.ts";
import { hasOriginalC, type ProgramWithC, whyNoC } from "../../domain/program.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import type { Settings } from "../../domain/settings.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import { type AttemptToGrade, keepBox } from "../attempt.ts";
import { getRunnerPath, libraryFolder } from "../build/runner.ts";
import type { Grader } from "../grader.ts";
import { collectedUnder, underValgrind } from "../tool.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { judgeVector } from "../vectors/judge.ts";
import { buildHarness } from "../vectors/observe.ts";
import { buildOptimised } from "./metered.ts";

const missing = (why: string) => ({ metrics: { instruction_ratio: { value: null, not_measured: why } } });

export const instructionRatio = {
  // Starting valgrind takes longer than all the vectors of a small program, so the quickest grading goes without.
  isWanted: ({ differential, skipTests }: Settings) => differential > 0 && !skipTests,
  async take(attempt: AttemptToGrade): Promise<Partial<ScoreRecord>> {
    const ratio = await countAgainstC(attempt);
    return typeof ratio === "string" ? missing(ratio) : { metrics: { instruction_ratio: { value: ratio } } };
  },
  missing,
};

const COUNTED_VECTORS = 2;

/** Counting slows this much CPU time to over ten seconds, and the clock can measure it well. */
const TOO_LONG_MICROS = 250_000;

/** Code runs some 50 times slower than usual. A long `memmove` is counted byte by byte, and would go on for minutes. */
const countingLimitSecs = (micros: number) => 5 + (100 * micros) / 1e6;

/** The ratio, or why there is none. */
async function countAgainstC(attempt: AttemptToGrade): Promise<number | string> {
  const { grader, program, check, test } = attempt;
  if (!hasOriginalC(program)) return whyNoC(program);
  if (!check || !test) return "the run is build only";
  const chosen = largestFirst(attempt.vectors).slice(0, COUNTED_VECTORS);
  const longestMicros = (micros: CpuMicros = {}) => Math.max(0, ...chosen.map(({ name }) => micros[name] ?? 0));
  const [cMicros, rustMicros] = [longestMicros(check.cpuMicros), longestMicros(test.cpuMicros)];
  if (Math.max(cMicros, rustMicros) >= TOO_LONG_MICROS) return "the vectors take too long to count";

  const harness = await buildHarness(grader, program);
  const limitedFor = (micros: number) => ({ ...harness, timeoutSecs: countingLimitSecs(micros) });
  const original = await countOriginal(grader, program, limitedFor(cMicros), chosen);
  if (typeof original === "string") return original;

  const vectors = chosen.filter(({ name }) => original.vectors.includes(name));
  const underTest = { binary: await attempt.binary() };
  const counts = await attempt.withBox((box) => countEach(box, limitedFor(rustMicros), underTest, vectors), keepBox);
  const failure = counts.find((count) => typeof count === "string");
  if (failure) return `the translation ${failure}`;
  return Number((total(counts) / original.instructions).toPrecision(3));
}

const CountOfTheC = z.union([z.string(), z.object({ vectors: z.array(z.string()), instructions: z.number() })]);
type CountOfTheC = z.infer<typeof CountOfTheC>;

/** The vectors on which the C can be counted, which are then the same for every contestant, and its total on them. */
function countOriginal(grader: Grader, program: ProgramWithC, harness: Harness, chosen: Vector[]) {
  const make = async (): Promise<CountOfTheC> => {
    const built = await buildOptimised(grader, program);
    if (typeof built === "string") return built;
    const counts = await grader.withOwnBox((box) => countEach(box, harness, built, chosen));
    const vectors = chosen.filter((_, index) => typeof counts[index] === "number").map(({ name }) => name);
    // A vector is left out only for a reason that will hold next time too.
    const accident = counts.find((count) => count === CUT_SHORT || count === NO_VALGRIND);
    if (accident !== undefined || vectors.length === 0) return `the optimised C ${accident ?? counts[0]}`;
    return { vectors, instructions: total(counts) };
  };
  const inputs = [fingerprint(program), grader.caps, chosen.map(({ name }) => name)];
  return grader.cachedJson("instructions", inputs, CountOfTheC, make, {
    isTransient: (count) => typeof count === "string",
  });
}

function countEach(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vectors: Vector[],
): Promise<InstructionCount[]> {
  return Promise.all(vectors.map((vector) => countInstructions(box, harness, underTest, vector)));
}

const total = (counts: InstructionCount[]): number => sum(counts.filter((count) => typeof count === "number"));

/** With no log, the program's streams stay its own. */
const OPTIONS = ["--tool=callgrind", "--log-file=/dev/null", "--combine-dumps=yes", "--compress-strings=no"];

/** A count, or why there is none. */
type InstructionCount = number | string;

/** Neither the code's fault nor the vector's, so another try may go better. */
const CUT_SHORT = "ran out of time or memory under valgrind";
const NO_VALGRIND = "cannot be counted, as valgrind is not installed";

/**
 * Runs one vector under valgrind's callgrind, which counts with no help from the processor. The vector must still pass:
 * a run that goes wrong says nothing about speed.
 */
async function countInstructions(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vector: Vector,
): Promise<InstructionCount> {
  const { program } = harness;
  const { work } = box.paths;
  const folder = `${work}/.callgrind`;
  const options = [
    ...OPTIONS,
    `--callgrind-out-file=${folder}/%p.out`,
    ...(program.type === "executable" ? SPLIT_AT_MAIN : []),
  ];
  const instrument = {
    // Or a client's first call of each function would come from the loader.
    env: program.type === "drop-in" ? { LD_BIND_NOW: "1" } : undefined,
    wrap: underValgrind(options),
    files: [{ path: `${folder}/empty`, content: "" }],
    output: folder,
  };
  const { verdict, exhausted, seen } = await judgeVector(box, harness, { ...underTest, instrument }, vector);
  if (seen.startError) return NO_VALGRIND;
  if (exhausted) return CUT_SHORT;
  if (verdict.outcome !== "passed") return "does not pass under valgrind";

  const written = [...collectedUnder(seen, folder)];
  const profiles = written.filter(([name]) => name.endsWith(".out")).map(([, content]) => content.toString());
  switch (program.type) {
    case "executable":
      return countFromMain(profiles);
    case "library":
      return countInLibrary(profiles, getRunnerPath(box.paths, program), `${libraryFolder(box.paths, program)}/`);
    case "drop-in":
      return countInLibrary(profiles, `${work}/${vector.calledAs ?? DRIVER}`, `${work}/${program.library.soname}`);
  }
}

/** Rust's runtime sets itself up inside the C `main`, and then calls the program's own through this function. */
const RUST_MAIN = "*__rust_begin_short_backtrace*";
const C_MAIN = "main";

/** Each makes callgrind end one part of its profile and begin the next. */
const SPLIT_AT_MAIN = [C_MAIN, RUST_MAIN].map((name) => `--dump-before=${name}`);

const OTHER_PROCESSES = "starts another process";

/**
 * From the start of `main` to the end of the process, in all its threads. There is a profile for each process:
 * https://valgrind.org/docs/manual/cl-format.html
 */
function countFromMain(profiles: string[]): InstructionCount {
  // A child inherits its parent's counts, so they cannot be added up.
  if (profiles.length > 1) return OTHER_PROCESSES;
  const parts = (profiles[0] ?? "").split(/^part: \d+$/m).slice(1);
  const endingAt = (name: RegExp) =>
    parts.findIndex((part) => name.test(/^desc: Trigger: --dump-before=(.*)$/m.exec(part)?.[1] ?? ""));
  const lastOfStart = Math.max(endingAt(/^main$/), endingAt(/__rust_begin_short_backtrace/));
  if (lastOfStart < 0) return "has no symbol for main";
  return parts.slice(lastOfStart + 1).reduce((sum, part) => sum + Number(/^totals: (\d+)$/m.exec(part)?.[1] ?? 0), 0);
}

/** What these start is no part of the call that starts it. */
const STARTS_WORK_ELSEWHERE = /^(pthread_create|thrd_create|v?fork|posix_spawnp?|system|popen)\b/;

/** All that happens within the calls from `runner` to the libraries whose paths begin so, libc's share included. */
function countInLibrary(profiles: string[], runner: string, libraries: string): InstructionCount {
  const calls = profiles.flatMap(callsIn);
  // Callgrind may not know which binary a call through a linker's stub came from.
  if (calls.some(({ from, name }) => from !== runner && STARTS_WORK_ELSEWHERE.test(name))) {
    return "starts a thread or a process";
  }
  const entries = calls.filter(({ from, to }) => from === runner && to.startsWith(libraries));
  return entries.reduce((sum, { instructions }) => sum + instructions, 0) || "was not seen to be called";
}

/** All the calls from one place to one function. `from` and `to` are the paths of binaries. */
interface ProfiledCall {
  from: string;
  to: string;
  name: string;
  instructions: number;
}

function callsIn(profile: string): ProfiledCall[] {
  const calls: ProfiledCall[] = [];
  let from = "";
  let to: string | undefined;
  let name = "";
  for (const [, key, value = "", cost] of profile.matchAll(/^(ob|cob|cfn)=(.*)$|^calls=.*\n\S+ (\d+)$/gm)) {
    if (key === "ob") from = value;
    else if (key === "cob") to = value;
    else if (key === "cfn") name = value;
    else {
      // `cob` holds for one call, and is left out for a call within one binary.
      calls.push({ from, to: to ?? from, name, instructions: Number(cost) });
      to = undefined;
    }
  }
  return calls;
}
