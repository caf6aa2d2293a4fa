/** Makes a program's new inputs, each with the C's answer. */
import { isDeepStrictEqual } from "node:util";
import { BrokenProgram, UsageError } from "../../domain/fault.ts";
import { groupBy } from "../../domain/lists.ts";
import { NewInputs } from "../../domain/measures/schemas.ts";
import { MOST_PACKED, packedSize } from "../../domain/packed-vectors.ts";
import type { VectorProgram } from "../../domain/program.ts";
import { sizeOfFiles, type Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import { BuildCutShort, singleFileOfC } from "../build/original.ts";
import { withoutIgnored } from "../drop-in/ignored-input.ts";
import type { Grader } from "../grader.ts";
import { inTurns, listTargets, NO_CLIENT_TAKES_INPUT } from "../search/targets.ts";
import { answerer, exactAnswerer } from "./answers.ts";
import type { InputSource } from "./builds.ts";
import { calibrateOnce, USUAL_CPU_MICROS } from "./calibration.ts";
import { type GuidedInputs, guidedInputs, type TimedSearch } from "./guided.ts";
import { describeInput } from "./mutation/describe.ts";
import { derivedInputs, sweptInputs, take } from "./mutation/inputs.ts";
import { Oracle } from "./oracle.ts";

/** The usual limit for a new input, which the C answers in a tenth of it even under the sanitizers. */
export const LIMIT_SECS = 2;
/** Of a program so slow that it gets fewer inputs than were asked for. */
const FEWEST_WANTED = 10;
const MOST_TIMEOUTS = 15;
const TRIES_PER_INPUT = 5;
const INPUTS_PER_SWEEP = 20;
const BATCH = 16;

/** When to give up on this many inputs and make do with those done. */
const getDeadline = (inputs: number): number => Date.now() + 120_000 + 1000 * inputs;

/** `timeLimited`: a limit on time shaped the result, and a less busy machine might do better. */
type InputSearch = NewInputs & { timeLimited: boolean };

/**
 * A pass counts as verified if its program has no new inputs. So where it is this machine that leaves it without any,
 * this throws, and the pass stays unmeasured. With `seconds`, the search lasts that long on every core.
 */
export function makeNewInputs(
  grader: Grader,
  source: InputSource,
  wanted: number,
  seconds?: number,
): Promise<NewInputs> {
  const { program } = source.harness;
  const make = async (): Promise<InputSearch> => {
    const targets = listTargets(program, source.own);
    if (targets.length === 0) return { vectors: [], lacking: NO_CLIENT_TAKES_INPUT, timeLimited: false };
    if (targets.every(({ seeds }) => take(derivedInputs(program, seeds), 1).length === 0)) {
      return { vectors: [], lacking: "no vector has an input that can be varied", timeLimited: false };
    }
    const outcome = await findInputs(grader, source, wanted, seconds).catch((error: unknown): InputSearch => {
      if (!(error instanceof BrokenProgram) || error instanceof BuildCutShort) throw error;
      return { vectors: [], lacking: `the C cannot be built with checks: ${error.message}`, timeLimited: true };
    });
    if (outcome.lacking !== undefined) await requireWorkingChecks(grader);
    return outcome;
  };
  if (seconds !== undefined) return make();
  const inputs = [fingerprint(program), source.own.map(({ name }) => name), grader.caps, wanted];
  return grader.cachedJson("new-inputs", inputs, NewInputs, make, { isTransient: ({ timeLimited }) => timeLimited });
}

/** Asks for an answer from C that has nothing wrong with it. */
async function requireWorkingChecks(grader: Grader): Promise<void> {
  const c = singleFileOfC("int main(void) { return 0; }");
  const silence = { pattern: "", isRegex: false };
  const own = [{ name: "v", argv: [], stdin: "", env: {}, stdout: silence, stderr: silence, rc: 0, hasUb: false }];
  const program: VectorProgram = {
    name: "control",
    type: "executable",
    rules: "bundled",
    sourceType: "c",
    source: [],
    vectors: own,
    c,
  };
  const harness = { program, timeoutSecs: LIMIT_SECS };
  try {
    const variants = await calibrateOnce(grader, { harness, c, own });
    const ask = (box: Box) => new Oracle(box, harness, variants, exactAnswerer(program.rules)).askAll(own);
    const [answer] = await grader.withOwnBox(ask);
    if (answer && !answer.vector) throw new BrokenProgram(answer.why);
  } catch (error) {
    if (!(error instanceof BrokenProgram)) throw error;
    throw new UsageError(`This sandbox cannot check any C. Use Docker, or gcc 12 or later. ${error.message}`);
  }
}

async function findInputs(grader: Grader, source: InputSource, asked: number, seconds?: number): Promise<InputSearch> {
  const { program } = source.harness;
  const calibrated = await calibrateOnce(grader, source);
  const slowness = calibrated.mostCpuMicros / USUAL_CPU_MICROS;
  const harness = { ...source.harness, timeoutSecs: Math.ceil(slowness * LIMIT_SECS) };
  const wanted = Math.max(Math.min(asked, FEWEST_WANTED), Math.floor(asked / slowness));
  // At most half: a fault of the translation's own lies on no edge of the C, and only mutations meet it.
  const search = (box: Box, most: number, timed?: TimedSearch) =>
    guidedInputs(box, { ...source, harness }, Math.ceil(most / 2), timed).catch((error: unknown): GuidedInputs => {
      if (!(error instanceof BrokenProgram)) throw error;
      grader.notify(`The new inputs of ${program.name} do not follow its coverage: ${error.message}`);
      return { inputs: [], cutShort: true };
    });
  return grader.withOwnBox(async (box) => {
    const cores = seconds === undefined ? 1 : grader.pool.jobs;
    const searchIn = (own: Box, index: number) =>
      search(own, wanted / cores, seconds === undefined ? undefined : { seconds, seed: Date.now() + index });
    const others = Array.from({ length: cores - 1 }, (_, index) =>
      grader.withOwnBox((own) => searchIn(own, index + 1)),
    );
    const [first, ...rest] = await Promise.all([searchIn(box, 0), ...others]);
    const guided = { ...first, inputs: [first, ...rest].flatMap(({ inputs }) => inputs) };
    const oracle = new Oracle(box, harness, calibrated, answerer(source.own, program), calibrated.mostCpuMicros);
    const outcome = await collectAnsweredInputs(box, oracle, source, guided, wanted);
    const limitSecs = slowness > 1 ? harness.timeoutSecs : undefined;
    return { ...outcome, limitSecs, timeLimited: outcome.timeLimited || guided.cutShort };
  });
}

/**
 * A made-up argument or variable could have a tool overwrite or delete any file, and so could a path in an archive or a
 * list. `own` are the program's vectors.
 */
export function mayReachUsersFiles({ isUnconfined }: Box, own: Vector[], input: Vector): boolean {
  const pathHolders = ({ argv, env, files = [], cwd, calledAs }: Vector) => [argv, env, files, cwd, calledAs];
  return isUnconfined === true && !own.some((vector) => isDeepStrictEqual(pathHolders(vector), pathHolders(input)));
}

export const NEEDS_CONFINEMENT =
  "The new inputs vary arguments, variables or files, which could name your files. Install bubblewrap, or use Docker.";

/** Keeps those of the guided inputs that the C answers, and fills up with mutations of them and of the vectors. */
async function collectAnsweredInputs(
  box: Box,
  oracle: Oracle,
  { harness, own }: InputSource,
  guided: GuidedInputs,
  wanted: number,
): Promise<InputSearch> {
  const vectors: Vector[] = [];
  const dropped: string[] = [];
  let withheld = 0;
  const tried = () => vectors.length + dropped.length + withheld;
  const deadline = getDeadline(wanted);
  const mayGoOn = () => tried() < TRIES_PER_INPUT * wanted && oracle.timeouts < MOST_TIMEOUTS && Date.now() < deadline;
  const seen = new Set(harness.program.vectors.map(describeInput));
  const isNew = (input: Vector) => !seen.has(describeInput(input)) && seen.add(describeInput(input));
  const keepFrom = async (inputs: Iterator<Vector>) => {
    while (mayGoOn() && packedSize(vectors) < MOST_PACKED) {
      const batch = take(inputs, Math.min(BATCH, wanted - vectors.length));
      if (batch.length === 0) return;
      const unseen = batch.filter(isNew);
      const harmless = unseen.filter((input) => !mayReachUsersFiles(box, own, input));
      withheld += unseen.length - harmless.length;
      const telling = (await guided.keepCalling?.(harmless)) ?? harmless;
      dropped.push(...harmless.slice(telling.length).map(() => "did not call the library"));
      for (const answer of await oracle.askAll(telling)) {
        if (answer.vector) vectors.push({ ...answer.vector, name: `new-${vectors.length + 1}.json` });
        else dropped.push(answer.cause);
      }
    }
  };
  await keepFrom(guided.inputs.values());
  const targets = listTargets(harness.program, own);
  const promising = groupBy(vectors, ({ client }) => client);
  const sweeps = Math.ceil(Math.floor(wanted / INPUTS_PER_SWEEP) / targets.length);
  await keepFrom(inTurns(targets.map(({ seeds }) => sweptInputs(harness.program, seeds, sweeps))));
  const mutated = targets.map(({ client, seeds }) => derivedInputs(harness.program, seeds, promising.get(client)));
  await keepFrom(inTurns(mutated));

  const timeLimited = oracle.timeouts > 0 || Date.now() >= deadline;
  const unseen = await withoutIgnored(vectors, own, guided.traceWays);
  if (unseen.length > 0) {
    const size = (vector: Vector) => describeInput(vector).length + sizeOfFiles(vector.files);
    return { vectors: unseen.sort((a, b) => size(a) - size(b)), timeLimited };
  }
  if (vectors.length > 0) return { vectors: [], lacking: NO_CLIENT_TAKES_INPUT, timeLimited };
  if (withheld > 0) throw new UsageError(NEEDS_CONFINEMENT);
  const causes = [...groupBy(dropped, String)].map(([why, all]) => `; ${all.length} ${why}`);
  return { vectors: [], lacking: `none of ${tried()} new inputs is usable${causes.join("")}`, timeLimited };
}
