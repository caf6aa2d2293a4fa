/** Makes a program's new inputs, each with the C's answer. */
import { isDeepStrictEqual } from "node:util";
import { BrokenProgram, UsageError } from "../../domain/fault.ts";
import { groupBy } from "../../domain/lists.ts";
import { NewInputs, type StoredBatch } from "../../domain/measures/schemas.ts";
import { MOST_PACKED, packedSize } from "../../domain/packed-vectors.ts";
import type { VectorProgram } from "../../domain/program.ts";
import { sizeOfFiles, type Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import { BuildCutShort, singleFileOfC } from "../build/original.ts";
import type { Grader } from "../grader.ts";
import { writeDigests } from "../search/batches.ts";
import { EngineFailure } from "../search/engine.ts";
import { inTurns, NO_CLIENT_TAKES_INPUT, take, type Target } from "../search/targets.ts";
import { answerer, exactAnswerer } from "./answers.ts";
import type { InputSource } from "./builds.ts";
import { calibrateOnce, USUAL_CPU_MICROS } from "./calibration.ts";
import { describeInput } from "./describe.ts";
import { Oracle } from "./oracle.ts";
import { buildTracedOnce, digestsCanTell, listSearchedTargets } from "./search-plan.ts";
import { type SearchedTarget, searchTheC, spreadOver, takeFromBatch } from "./search-the-c.ts";

/** The usual limit for a new input, which the C answers in a tenth of it even under the sanitizers. */
export const LIMIT_SECS = 2;
/** Of a program so slow that it gets fewer inputs than were asked for. */
const FEWEST_WANTED = 10;
const MOST_TIMEOUTS = 15;
const TRIES_PER_INPUT = 5;
const ASKED_AT_ONCE = 16;
/** Up to so many inputs are all in the core, which the oracle vets and the judge and the memory tools run. */
export const LARGEST_CORE = 200;
const CORE_BESIDE_BATCHES = 100;

/** When to give up on this many inputs and make do with those done. */
const getDeadline = (inputs: number): number => Date.now() + 120_000 + 1000 * inputs;

/** `timeLimited`: a limit on time shaped the result, and a less busy machine might do better. */
type InputSearch = NewInputs & { timeLimited: boolean };

/**
 * A pass counts as verified if its program has no new inputs. So where it is this machine that leaves it without any,
 * this throws, and the pass stays unmeasured.
 */
export function makeNewInputs(grader: Grader, source: InputSource, wanted: number): Promise<NewInputs> {
  const { program } = source.harness;
  const make = async (): Promise<InputSearch> => {
    const targets = await listSearchedTargets(grader, source);
    if (targets.length === 0) {
      const lacking = program.type === "drop-in" ? NO_CLIENT_TAKES_INPUT : "no vector has an input that can be varied";
      return { vectors: [], lacking, timeLimited: false };
    }
    const outcome = await findInputs(grader, source, targets, wanted).catch((error: unknown): InputSearch => {
      const isMachine = error instanceof BuildCutShort || error instanceof EngineFailure;
      if (!(error instanceof BrokenProgram) || isMachine) throw error;
      return { vectors: [], lacking: `the C cannot be built with checks: ${error.message}`, timeLimited: true };
    });
    if (outcome.lacking !== undefined) await requireWorkingChecks(grader);
    return outcome;
  };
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

async function findInputs(grader: Grader, source: InputSource, targets: Target[], asked: number): Promise<InputSearch> {
  const { program } = source.harness;
  const calibrated = await calibrateOnce(grader, source);
  const traced = await buildTracedOnce(grader, source, targets);
  const slowness = calibrated.mostCpuMicros / USUAL_CPU_MICROS;
  const harness = { ...source.harness, timeoutSecs: Math.ceil(slowness * LIMIT_SECS) };
  const hasBatches = asked > LARGEST_CORE && targets.some((target) => digestsCanTell(source, target));
  const fullCore = hasBatches ? CORE_BESIDE_BATCHES : Math.min(asked, LARGEST_CORE);
  const core = Math.max(Math.min(fullCore, FEWEST_WANTED), Math.floor(fullCore / slowness));
  return grader.withOwnBox(async (box) => {
    const counts = { asked: hasBatches ? asked : 0, core };
    const { searched, cutShort } = await searchTheC(box, source, { traced, targets }, counts);
    if (searched.length === 0) return { vectors: [], lacking: NO_CLIENT_TAKES_INPUT, timeLimited: cutShort };
    const oracle = new Oracle(box, harness, calibrated, answerer(source.own, program), calibrated.mostCpuMicros);
    const outcome = await collectCore(box, oracle, source, searched, core);
    const told = searched.filter(({ target }) => digestsCanTell(source, target));
    const wantsRest = hasBatches && outcome.lacking === undefined;
    return {
      ...outcome,
      rest: wantsRest
        ? { engine: grader.pool.sandbox.id, batches: toStored(told, asked - outcome.vectors.length) }
        : undefined,
      limitSecs: slowness > 1 ? harness.timeoutSecs : undefined,
      timeLimited: outcome.timeLimited || cutShort,
    };
  });
}

/** With digests for only `most` inputs in all. The others are never run. */
function toStored(searched: SearchedTarget[], most: number): StoredBatch[] {
  const all = searched.map(({ digests }) => spreadOver(digests).map((index) => ({ digests, index })));
  for (const { digests, index } of [...inTurns(all)].slice(most)) digests.delete(index);
  return searched.map(({ target, batch, digests, kept, stepLimit }) => ({
    client: target.client,
    inputs: batch.toString("base64"),
    digests: writeDigests(digests).toString("base64"),
    kept: kept.toString("base64"),
    stepLimit,
  }));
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

/** Keeps those of the covering inputs that the C answers, and fills up with a spread of the batches. */
async function collectCore(
  box: Box,
  oracle: Oracle,
  { harness, own }: InputSource,
  searched: SearchedTarget[],
  wanted: number,
): Promise<InputSearch> {
  const vectors: Vector[] = [];
  const dropped: string[] = [];
  let withheld = 0;
  const tried = () => vectors.length + dropped.length + withheld;
  const deadline = getDeadline(wanted);
  const mayGoOn = () => tried() < TRIES_PER_INPUT * wanted && oracle.timeouts < MOST_TIMEOUTS && Date.now() < deadline;
  const hasRoom = () => mayGoOn() && vectors.length < wanted && packedSize(vectors) < MOST_PACKED;
  const seen = new Set(harness.program.vectors.map(describeInput));
  const isNew = (input: Vector) => !seen.has(describeInput(input)) && seen.add(describeInput(input));
  const keepFrom = async (inputs: Vector[]) => {
    while (hasRoom() && inputs.length > 0) {
      const unseen = inputs.splice(0, Math.min(ASKED_AT_ONCE, wanted - vectors.length)).filter(isNew);
      const harmless = unseen.filter((input) => !mayReachUsersFiles(box, own, input));
      withheld += unseen.length - harmless.length;
      for (const answer of await oracle.askAll(harmless)) {
        if (answer.vector) vectors.push({ ...answer.vector, name: `new-${vectors.length + 1}.json` });
        else dropped.push(answer.cause);
      }
    }
  };
  // At most half: a fault of the translation's own lies on no edge of the C.
  await keepFrom(take(inTurns(searched.map(({ covering }) => covering)), Math.ceil(wanted / 2)));
  const spreads = searched.map((from) => ({ from, left: spreadOver(from.digests) }));
  while (hasRoom() && spreads.some(({ left }) => left.length > 0)) {
    const share = Math.ceil((wanted - vectors.length + ASKED_AT_ONCE) / spreads.length);
    const picked = await Promise.all(spreads.map(({ from, left }) => takeFromBatch(box, from, left.splice(0, share))));
    await keepFrom([...inTurns(picked)]);
  }

  const timeLimited = oracle.timeouts > 0 || Date.now() >= deadline;
  if (vectors.length > 0) {
    const size = (vector: Vector) => describeInput(vector).length + sizeOfFiles(vector.files);
    return { vectors: vectors.sort((a, b) => size(a) - size(b)), timeLimited };
  }
  if (withheld > 0 || (box.isUnconfined && tried() === 0)) throw new UsageError(NEEDS_CONFINEMENT);
  if (tried() === 0) return { vectors: [], lacking: "the C ends normally on no new input", timeLimited };
  const causes = [...groupBy(dropped, String)].map(([why, all]) => `; ${all.length} ${why}`);
  return { vectors: [], lacking: `none of ${tried()} new inputs is usable${causes.join("")}`, timeLimited };
}
