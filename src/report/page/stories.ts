/** The trials' attempts and their programs' source, packed for the page within a budget. */
import { groupBy } from "../../domain/lists.ts";
import { modelAndProgram } from "../../domain/manifest.ts";
import { deriveResult, passedEveryVector } from "../../domain/outcome.ts";
import type { Attempt, CheckRecord } from "../../domain/records.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { shownSource } from "../../domain/shown-source.ts";
import { readAttempts } from "../../store/results.ts";
import { readAgentWork } from "../agents/read-work.ts";
import { findingsOf } from "../findings.ts";
import type { RowTrial } from "../stats/rows.ts";
import { findingKindOf, isWrongPass } from "../words/findings.ts";
import { type PageAttempt, type PageFile, toPageAttempt, toPageFile } from "./attempts.ts";
import type { StoryPlace } from "./contents.ts";
import { deflateToBase64, slices } from "./pack.ts";

/** Translations of one program compress well together, and this many still inflate at once. */
const TRIALS_PER_PACK = 16;
const PACKS_READ_AT_ONCE = 16;
/** For the element around a pack. */
const PACK_OVERHEAD = 64;
const MOST_FAILED_VECTORS = 10;

/** Packs the trials' stories until the budget is spent. Those that do not fit are never read. */
export async function packStories(entries: RowTrial[], budgetBytes: number) {
  const begun = entries.filter(({ result }) => result.attempts > 0);
  const packs: string[] = [];
  const places = new Map<RowTrial, StoryPlace>();
  const sourcePacks = new Map<string | undefined, number>();
  let left = budgetBytes;
  for await (const { first, own, pack } of readPacks(begun)) {
    const hash = programHash(first);
    const added = sourcePacks.has(hash) ? [pack] : [deflateToBase64(await readSource(first)), pack];
    for (const each of added) left -= each.length + PACK_OVERHEAD;
    if (left < 0) break;
    const source = sourcePacks.get(hash) ?? packs.length;
    sourcePacks.set(hash, source);
    packs.push(...added);
    own.forEach((entry, position) => places.set(entry, { pack: packs.length - 1, position, source }));
  }
  return { packs, places, untold: begun.length - places.size };
}

/** Wrong passes, then other trials that went wrong, then passes that took several attempts, then the rest. */
function urgency({ result }: RowTrial): number {
  const kind = findingKindOf(result);
  if (kind && isWrongPass({ kind })) return 0;
  return kind || result.status !== "success" ? 1 : result.attempts > 1 ? 2 : 3;
}

async function* readPacks(entries: RowTrial[]) {
  const sorted = entries.toSorted((a, b) => urgency(a) - urgency(b));
  const alike = [
    ...groupBy(sorted, (entry) => `${urgency(entry)} ${entry.run.manifest.id} ${programHash(entry)}`).values(),
  ];
  const bundles = alike.flatMap((group) => [...slices(group, TRIALS_PER_PACK)]);
  const read = async (own: RowTrial[]) => {
    const [first] = own;
    return first ? [{ first, own, pack: deflateToBase64(await readStories(first, own)) }] : [];
  };
  for (const batch of slices(bundles, PACKS_READ_AT_ONCE)) yield* (await Promise.all(batch.map(read))).flat();
}

const programHash = ({ run, key }: RowTrial) => modelAndProgram(run.manifest, key).info.hash;

async function readSource(entry: RowTrial): Promise<PageFile[]> {
  const { records, manifest } = entry.run;
  const check = manifest.settings.project ? await records.checkIfReadable(programHash(entry)) : undefined;
  return shownSource(await records.program(programHash(entry)), check?.compiled).map(toPageFile);
}

/** Of trials of the same run and program as `first`. */
async function readStories(first: RowTrial, own: RowTrial[]): Promise<PageAttempt[][]> {
  const trials = await Promise.all(own.map((entry) => entry.run.records.throttled(readTrial, entry)));
  const { records, manifest } = first.run;
  const check = manifest.settings.skipTests ? undefined : await records.checkIfReadable(programHash(first));
  // It may be large, and is needed only for the inputs of vectors.
  const namesVectors = trials.some(({ attempts }) => attempts.some(namesAVector));
  const program = namesVectors ? await records.program(programHash(first)) : undefined;
  return trials.map(({ entry, attempts, work }) =>
    attempts.map((attempt, index) => {
      const alone = resultOfOne(entry, attempt, check);
      return toPageAttempt(attempt, alone, findingsOf(alone, [attempt], program, MOST_FAILED_VECTORS), work[index]);
    }),
  );
}

/** What the trial's result would be, had it ended with this attempt. An error means only that a step is still to come. */
function resultOfOne({ run, key }: RowTrial, attempt: Attempt, check: CheckRecord | undefined): TranslationResult {
  const result = deriveResult(run.manifest, key, {
    round: attempt.round,
    attempts: [attempt],
    check,
    progress: "ended",
  });
  return result.status === "error" ? { ...result, status: "pending", error: undefined } : result;
}

const namesAVector = ({ test, score }: Attempt) => !passedEveryVector(test) || Boolean(score?.memoryErrors?.length);

async function readTrial(entry: RowTrial) {
  const attempts = await readAttempts(entry.run.records, entry.run.manifest, entry.key);
  return { entry, attempts, work: await readAgentWork(entry.run, entry, attempts) };
}
