/** Packs the trials' stories until the budget is spent. Those that do not fit are never read. */
import { deflateRawSync } from "node:zlib";
import { groupBy } from "../../domain/lists.ts";
import { modelAndProgram } from "../../domain/manifest.ts";
import { shownSource } from "../../domain/shown-source.ts";
import { printable } from "../../domain/text/display.ts";
import { readAttempts } from "../../store/results.ts";
import { readAgentWork } from "../agents/read-work.ts";
import type { RowTrial } from "../stats/rows.ts";
import { type PageAttempt, type PageFile, toPageAttempt, toPageFile } from "./attempts.ts";
import type { StoryPlace } from "./contents.ts";

/** Translations of one program compress well together, and this many still inflate at once. */
const TRIALS_PER_PACK = 16;
const PACKS_READ_AT_ONCE = 16;
/** For the element around a pack. */
const PACK_OVERHEAD = 64;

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

/** Trials that did not pass, then passes that took several attempts, then the rest. */
async function* readPacks(entries: RowTrial[]) {
  const urgency = ({ result }: RowTrial) => (result.status !== "success" ? 0 : result.attempts > 1 ? 1 : 2);
  const sorted = entries.toSorted((a, b) => urgency(a) - urgency(b));
  const alike = [...groupBy(sorted, (entry) => `${urgency(entry)} ${programHash(entry)}`).values()];
  const bundles = alike.flatMap((group) => [...slices(group, TRIALS_PER_PACK)]);
  const read = async (own: RowTrial[]) => {
    const pack = deflateToBase64(await Promise.all(own.map((entry) => entry.run.records.throttled(readStory, entry))));
    return own.slice(0, 1).map((first) => ({ first, own, pack }));
  };
  for (const batch of slices(bundles, PACKS_READ_AT_ONCE)) yield* (await Promise.all(batch.map(read))).flat();
}

const programHash = ({ run, key }: RowTrial) => modelAndProgram(run.manifest, key).info.hash;

async function readSource(entry: RowTrial): Promise<PageFile[]> {
  const { records, manifest } = entry.run;
  const check = manifest.settings.project ? await records.check(programHash(entry)).catch(() => undefined) : undefined;
  return shownSource(await records.program(programHash(entry)), check?.compiled).map(toPageFile);
}

async function readStory(entry: RowTrial): Promise<PageAttempt[]> {
  const attempts = await readAttempts(entry.run.records, entry.run.manifest, entry.key);
  const work = await readAgentWork(entry.run, entry, attempts);
  return attempts.map((attempt, index) => toPageAttempt(entry.run.manifest, entry.key, attempt, work[index]));
}

/**
 * Deflated JSON in base64, which no text can break out of. Control characters are spelt out, so that they can
 * neither hide a difference nor reverse the words around them.
 */
export function deflateToBase64(value: unknown): string {
  const json = JSON.stringify(value, (_, member: unknown) => (typeof member === "string" ? printable(member) : member));
  return deflateRawSync(json).toString("base64");
}

function* slices<T>(items: T[], size: number): Iterable<T[]> {
  for (let from = 0; from < items.length; from += size) yield items.slice(from, from + size);
}
