/** Chooses what a program with no workload is timed on. Only the C has a say, so it is the same for every contestant. */
import { ignoreBrokenProgram } from "../../domain/fault.ts";
import { groupBy } from "../../domain/lists.ts";
import { inputSize, scaleUp } from "../../domain/measures/scaling.ts";
import {
  type CpuMicros,
  largestFirst,
  MOST_VECTORS,
  Scaling,
  type TimingPlan,
  worthTiming,
} from "../../domain/measures/speed.ts";
import type { ProgramWithC } from "../../domain/program.ts";
import { fileBytes, regularFiles } from "../../domain/vector-files.ts";
import { sizeOfFiles, streamContent, type Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { keepBox } from "../attempt.ts";
import { exactAnswerer } from "../differential/answers.ts";
import { buildChecked, calibrateOnce } from "../differential/calibration.ts";
import { INFLUENCES, traitsOf } from "../differential/influences.ts";
import { Oracle } from "../differential/oracle.ts";
import { Witness } from "../differential/witness.ts";
import type { Grader } from "../grader.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import {
  answerMetered,
  judgeMetered,
  leastWorkMicros,
  runOfVector,
  type TimedRun,
  vectorOfRun,
  withRoom,
} from "./metered.ts";

export interface TimedC {
  grader: Grader;
  program: ProgramWithC;
  harness: Harness;
  original: BinaryUnderTest;
  /** Names the box that the C is timed in. It runs nothing else, so it serves all the program's trials. */
  owner: string;
}

const inBox = <T>({ grader, owner }: TimedC, work: (box: Box) => Promise<T>) =>
  grader.pool.withBox({ caps: grader.caps, signal: grader.stopping, owner }, work, keepBox);

/** A run is scaled up to this many times the least that counts as work. Many short rounds beat a few long ones. */
const AIM = 3;
const MOST_TRIED = 6;

/** `micros` are the times of the unoptimised C. */
export async function planTiming(c: TimedC, vectors: Vector[], micros: CpuMicros = {}): Promise<TimingPlan> {
  const least = await inBox(c, leastWorkMicros);
  const names = worthTiming(
    vectors.map(({ name }) => name),
    micros,
  );
  const long = await timeEach(
    c,
    vectors.filter(({ name }) => names.includes(name)),
  );
  const asTheyAre = (timed: TimedVector[], micros: number): TimingPlan | undefined => {
    const enough = timed.filter((each) => each.micros >= micros).map(({ vector }) => vector.name);
    return enough.length > 0 ? { vectors: [...new Set(enough)].slice(0, MOST_VECTORS), isStartup: false } : undefined;
  };
  const ofLong = asTheyAre(long, AIM * least);
  if (ofLong) return ofLong;

  const large = await timeEach(c, c.program.type === "library" ? [] : largestOfEachUse(vectors));
  for (const timed of large) {
    const scaling = await findScaling(c, timed, least);
    if (scaling) return { vectors: [timed.vector.name], scaling, isStartup: false };
  }
  const start = { vectors: large.slice(0, 1).map(({ vector }) => vector.name), isStartup: true };
  return asTheyAre([...long, ...large], least) ?? start;
}

interface TimedVector {
  vector: Vector;
  micros: number;
}

/** Vectors that differ only in their data mostly grow alike, so each client and set of options comes before a second of one. */
function largestOfEachUse(vectors: Vector[]): Vector[] {
  const sorted = largestFirst(vectors);
  const uses = groupBy(sorted, ({ client, argv, files }) => {
    const paths = regularFiles(files).map(({ path }) => path);
    return JSON.stringify([client, argv.filter((word) => !paths.includes(word))]);
  });
  const turns = new Map([...uses.values()].flatMap((alike) => alike.map((vector, turn) => [vector, turn] as const)));
  const rank = (vector: Vector) => (isScalable(vector) ? (turns.get(vector) ?? 0) : vectors.length);
  return sorted.toSorted((a, b) => rank(a) - rank(b)).slice(0, MOST_TRIED);
}

const isScalable = (vector: Vector) => vector.rc === 0 && !vector.stdout.isRegex && inputSize(vector) > 0;

/** The lesser of two readings, since one can be noise. Those that the optimised C fails are left out. */
function timeEach(c: TimedC, vectors: Vector[]) {
  return inBox(c, async (box) => {
    const timed = vectors.map(async (vector) => {
      const run = () => judgeMetered(box, c.harness, c.original, runOfVector(c.harness, vector));
      const [{ usage: first }, { usage: second }] = await Promise.all([run(), run()]);
      return first && second ? [{ vector, micros: Math.min(first.micros, second.micros) }] : [];
    });
    return (await Promise.all(timed)).flat();
  });
}

async function findScaling(c: TimedC, timed: TimedVector, least: number): Promise<Scaling | undefined> {
  for (const way of isScalable(timed.vector) ? Scaling.shape.way.options : []) {
    const grown = await inBox(c, (box) => grow(box, c, timed, way, least));
    if (grown && (await isDefined(c, grown.run, SECS_TO_SANITIZE))) return { way, times: grown.times };
  }
  return undefined;
}

const LEAST_GROWTH = 3;
const MOST_BYTES = 8 << 20;
/** Code that does anything with this much input takes longer for it. */
const TELLING_BYTES = 512 << 10;
/**
 * Less than this can go on reading and copying alone. That is no work of a library's, nor of a program that then uses
 * only the first copy.
 */
const READING_MICROS_PER_BYTE = 0.004;
const SECS_TO_GROW = 1;
const SECS_TO_SANITIZE = 10;

const answerSize = ({ stdout, changes }: Vector) =>
  fileBytes({ content: streamContent(stdout) }).length + sizeOfFiles(changes);

/** By powers of four, so that another machine most often comes to the same. */
async function grow(box: Box, c: TimedC, { vector, micros: before }: TimedVector, way: Scaling["way"], least: number) {
  const harness = { ...c.harness, timeoutSecs: SECS_TO_GROW };
  const size = inputSize(vector);
  const isSilent = vector.stderr.pattern === "";
  // A C that stops at the end of the first copy takes as long as before, however long that is.
  const enough = Math.max(least, LEAST_GROWTH * before);
  const aim = Math.max(enough, AIM * least);
  let best: { times: number; run: TimedRun } | undefined;
  for (let times = 4; times * size <= MOST_BYTES;) {
    const longer = scaleUp(vector, { way, times });
    const answered = longer && (await answerMetered(box, harness, c.original, runOfVector(harness, longer)));
    if (typeof answered !== "object") break;
    const { run, seen, usage } = answered;
    if (seen.code !== 0 || (isSilent && seen.stderr.length > 0)) break;
    let { micros } = usage;
    if (micros >= enough) {
      // One reading can be noise, and the answer must be the same again.
      const again = await judgeMetered(box, harness, c.original, run);
      if (!again.usage) break;
      micros = Math.min(micros, again.usage.micros);
    }
    const needsMore = c.program.type === "drop-in" || answerSize(run.vector) === answerSize(vector);
    const onlyReads = needsMore && micros < READING_MICROS_PER_BYTE * times * size;
    if (micros >= enough && !onlyReads) best = { times, run };
    if (micros >= aim || (micros < 1.5 * before && times >= 16 && times * size >= TELLING_BYTES)) break;
    times *= micros < Math.max(aim / 8, 1.5 * before) && 16 * times * size <= MOST_BYTES ? 16 : 4;
  }
  return best;
}

/** As for a sample, what the C library chooses stands. */
const otherwise = INFLUENCES.filter((influence) => !traitsOf(influence).isChoice);

/** Whether the sanitized C finds nothing, and gives the same answer in other surroundings. Call it before taking a box. */
export async function isDefined(c: TimedC, run: TimedRun, timeoutSecs: number): Promise<boolean> {
  const { grader, harness, program } = c;
  const built = await buildChecked(grader, { harness, c: program.c }, program.vectors).catch(ignoreBrokenProgram);
  if (!built) return false;
  const { mismatches, findings } = await inBox(c, (box) => {
    const witness = new Witness(withRoom(box), { ...harness, timeoutSecs });
    return witness.judge(built.checked, vectorOfRun(run), { otherwise, way: 1 });
  });
  return mismatches.length === 0 && findings.length === 0;
}

/** For an input that we made up: as for a new input, no choice of the compiler's or the C library's may show in its answer. */
export async function isSettledBySource(
  c: TimedC,
  own: Vector[],
  run: TimedRun,
  timeoutSecs: number,
): Promise<boolean> {
  const { grader, harness, program } = c;
  const variants = await calibrateOnce(grader, { harness, c: program.c, own });
  const { vector } = await inBox(c, (box) => {
    const oracle = new Oracle(withRoom(box), { ...harness, timeoutSecs }, variants, exactAnswerer(program.rules));
    return oracle.askWitnesses(vectorOfRun(run));
  });
  return vector !== undefined;
}
