/** What every search of one program is made with, be it on the C or on a translation. */
import { z } from "zod";
import { ignoreBrokenProgram } from "../../../domain/fault.ts";
import { sampleEvenly } from "../../../domain/lists.ts";
import { StoredVectors } from "../../../domain/packed-vectors.ts";
import { isSomething, type Vector } from "../../../domain/vector.ts";
import type { Box } from "../../../sandbox/sandbox.ts";
import { fingerprint } from "../../../store/hash.ts";
import { BuildCutShort } from "../../build/build-failure.ts";
import { CachedBinary } from "../../build/original.ts";
import type { Grader } from "../../grader.ts";
import { extractDictionary } from "../../search/dictionary.ts";
import { setOutFolder } from "../../search/folders.ts";
import { buildTraced, type SearchRequest } from "../../search/search-inputs.ts";
import { smallSeeds, takesBytes } from "../../search/seeds.ts";
import { hasInput, listTargets, makeUpInputs, type SearchTarget } from "../../search/targets.ts";
import type { BinaryUnderTest } from "../../vectors/harness.ts";
import { checkedCalls, type InputSource, TRAPS } from "../builds.ts";
import { inputsReadBy } from "../c-source.ts";
import { calibrateOnce } from "../calibration.ts";

const MOST_SCRIPTS = 50;

/** Those that have an input that can be varied, with small seeds. Call it before taking a box. */
export async function listSearchedTargets(grader: Grader, source: InputSource): Promise<SearchTarget[]> {
  const { program } = source.harness;
  const own = await withoutScripts(grader, source);
  const targets = listTargets(program, own).map((target) => ({ ...target, seeds: smallSeeds(target.seeds) }));
  const [only] = targets;
  const first = only?.seeds[0];
  if (program.type === "drop-in" || !first) return targets.filter(({ seeds }) => seeds.length > 0);

  const { words } = extractDictionary(source.c.files);
  const hasVariable = ({ env }: Vector) => Object.keys(env).some((name) => words.includes(name));
  const hasState = ({ stateIn = "{}" }: Vector) => stateIn !== "{}";
  if (only.seeds.some((seed) => hasInput(seed) || hasState(seed) || hasVariable(seed))) return targets;
  const reads = inputsReadBy(source.c.files);
  const madeUp = makeUpInputs(first, { ...reads, arguments: reads.arguments && program.type === "executable" });
  return madeUp.length > 0 ? [{ seeds: [...only.seeds, ...madeUp], madeUp }] : [];
}

async function withoutScripts(grader: Grader, { harness, own }: InputSource): Promise<Vector[]> {
  const scripted = own.filter(({ folder }) => folder?.setup);
  if (scripted.length === 0) return own;
  const setOut = async (box: Box) => {
    const chosen = sampleEvenly(smallSeeds(scripted), MOST_SCRIPTS);
    const vectors = await Promise.all(chosen.map((vector) => setOutFolder(box, harness, vector)));
    return { vectors: vectors.flatMap((vector) => vector ?? []) };
  };
  const inputs = ["set out", fingerprint(scripted), grader.caps];
  const schema = z.object({ vectors: StoredVectors });
  const { vectors } = await grader.cachedJson("new-inputs", inputs, schema, () => grader.withOwnBox(setOut));
  return [...own.filter(({ folder }) => !folder?.setup), ...vectors];
}

/** Makes the traced C end at a call that has no defined result. */
export const CHECKS_CALLS = { OXBENCH_CHECK_CALLS: "1" };

/**
 * It ends at undefined behaviour, unless the program's own vectors have some, so that few inputs that the oracle would
 * drop get into a batch. Call it before taking a box.
 */
export async function buildTracedOnce(
  grader: Grader,
  source: InputSource,
  targets: SearchTarget[],
): Promise<BinaryUnderTest> {
  const { tolerated } = await calibrateOnce(grader, source);
  const traps = tolerated.length === 0 ? TRAPS : [];
  const build = async (box: Box) => {
    const checked = await buildTraced(box, source, targets, [...traps, ...checkedCalls(box)]).catch(
      (error: unknown) => {
        if (error instanceof BuildCutShort) throw error;
        ignoreBrokenProgram(error);
      },
    );
    return checked ?? buildTraced(box, source, targets);
  };
  const inputs = ["traced", fingerprint(source.harness.program), targets.map(({ client }) => client), traps];
  return grader.cachedJson("variants", inputs, CachedBinary, () => grader.withOwnBox(build));
}

/** The part of a request that is the same on both sides. */
export function searchOf({ harness, c }: InputSource, { seeds, madeUp }: SearchTarget) {
  return { harness, c, seeds, madeUp, textOnly: !takesBytes(seeds) } satisfies Partial<SearchRequest>;
}

/** Where most output is matched by a regex, or any may differ, nearly every input would be a suspect. */
export function digestsCanTell({ harness }: InputSource, { seeds }: SearchTarget): boolean {
  const isFree = (harness.program.acceptedDifferences ?? []).some(
    ({ part, vector, argument, c }) => part === "stdout" && (vector ?? argument ?? c) === undefined,
  );
  const loose = seeds.filter(({ stdout }) => stdout.isRegex && !isSomething(stdout));
  return !isFree && loose.length <= seeds.length / 2;
}
