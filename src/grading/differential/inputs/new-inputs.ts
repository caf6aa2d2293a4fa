/** Makes a program's new inputs, each with the C's answer. */
import { BrokenProgram, UsageError } from "../../../domain/fault.ts";
import { interleave } from "../../../domain/lists.ts";
import { NewInputs, type StoredBatch } from "../../../domain/measures/schemas.ts";
import type { VectorProgram } from "../../../domain/program.ts";
import { UNANSWERED } from "../../../domain/vector.ts";
import type { Box } from "../../../sandbox/sandbox.ts";
import { fingerprint } from "../../../store/hash.ts";
import { BuildCutShort } from "../../build/build-failure.ts";
import { singleFileOfC } from "../../build/idle-program.ts";
import type { Grader } from "../../grader.ts";
import { writeDigests } from "../../search/batches.ts";
import { EngineFailure } from "../../search/engine.ts";
import { NO_CLIENT_TAKES_INPUT, type SearchTarget } from "../../search/targets.ts";
import { answerer, exactAnswerer } from "../answers.ts";
import type { InputSource } from "../builds.ts";
import { calibrateOnce, USUAL_CPU_MICROS } from "../calibration.ts";
import { collectCore, type InputSearch } from "./core.ts";
import { Oracle } from "../oracle.ts";
import { buildTracedOnce, digestsCanTell, listSearchedTargets } from "./search-plan.ts";
import { type SearchedTarget, searchTheC, spreadOver } from "./search-the-c.ts";

/** The usual limit for a new input, which the C answers in a tenth of it even under the sanitizers. */
export const LIMIT_SECS = 2;
/** Of a program so slow that it gets fewer inputs than were asked for. */
const FEWEST_WANTED = 10;
/** Up to so many inputs are all in the core, which the oracle vets and the judge and the memory tools run. */
const LARGEST_CORE = 200;
const CORE_BESIDE_BATCHES = 100;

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
  const own = [{ name: "v", argv: [], ...UNANSWERED }];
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

async function findInputs(
  grader: Grader,
  source: InputSource,
  targets: SearchTarget[],
  asked: number,
): Promise<InputSearch> {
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
  for (const { digests, index } of [...interleave(all)].slice(most)) digests.delete(index);
  return searched.map(({ target, batch, digests, kept, stepLimit }) => ({
    client: target.client,
    inputs: batch.toString("base64"),
    digests: writeDigests(digests).toString("base64"),
    kept: kept.toString("base64"),
    stepLimit,
  }));
}
