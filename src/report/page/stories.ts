/** Packs the trials' stories until the budget is spent. Those that do not fit are never read. */
import type { File } from "../../domain/files.ts";
import { groupBy } from "../../domain/lists.ts";
import { modelAndProgram } from "../../domain/manifest.ts";
import { deriveResult } from "../../domain/outcome.ts";
import { shownSource } from "../../domain/shown-source.ts";
import { readableFiles, type SubmittedAttempt } from "../../domain/submission.ts";
import { spellStrayBytes, withUnixLineEnds } from "../../domain/text/encoding.ts";
import { excerpt, printable } from "../../domain/text/display.ts";
import type { VectorVerdict } from "../../domain/vector.ts";
import { readAttempts } from "../../store/results.ts";
import { readAgentWork } from "../agents/read-work.ts";
import type { RowTrial } from "../stats/rows.ts";
import type { PageFile, Story, StoryPlace, PageAttempt, PageVectors } from "./contents.ts";
import { toPageAgentWork } from "./agent-work.ts";
import { deflateRawSync } from "node:zlib";

const LIMITS = { code: 200_000, message: 20_000, failedVectors: 10, mismatches: 10, findings: 200 };
/** Translations of one program compress well together, and this many still inflate at once. */
const TRIALS_PER_PACK = 16;
const PACKS_READ_AT_ONCE = 16;
/** For the element around a pack. */
const PACK_OVERHEAD = 64;

export interface Stories {
  packs: string[];
  places: Map<RowTrial, StoryPlace>;
  untold: number;
}

export async function packStories(entries: RowTrial[], budgetBytes: number): Promise<Stories> {
  const begun = entries.filter(({ result }) => result.attempts > 0);
  const [packs, places, sources] = [[] as string[], new Map<RowTrial, StoryPlace>(), new Map<unknown, number>()];
  let left = budgetBytes;
  for await (const { first, own, pack } of packsOf(begun)) {
    const source = sources.has(hashOf(first)) ? [] : [deflateToBase64(await sourceOf(first))];
    for (const each of [...source, pack]) left -= each.length + PACK_OVERHEAD;
    if (left < 0) break;
    const sourceAt = sources.get(hashOf(first)) ?? packs.push(...source) - 1;
    sources.set(hashOf(first), sourceAt);
    own.forEach((entry, position) => places.set(entry, { pack: packs.length, position, source: sourceAt }));
    packs.push(pack);
  }
  return { packs, places, untold: begun.length - places.size };
}

/** Trials that did not pass, then passes that took several attempts, then the rest. */
async function* packsOf(entries: RowTrial[]) {
  const urgency = ({ result }: RowTrial) => (result.status !== "success" ? 0 : result.attempts > 1 ? 1 : 2);
  const sorted = entries.toSorted((a, b) => urgency(a) - urgency(b));
  const alike = [...groupBy(sorted, (entry) => `${urgency(entry)} ${hashOf(entry)}`).values()];
  const bundles = alike.flatMap((group) => [...slices(group, TRIALS_PER_PACK)]);
  const read = async (own: RowTrial[]) => {
    const pack = deflateToBase64(await Promise.all(own.map((entry) => entry.run.records.throttled(storyOf, entry))));
    return own.slice(0, 1).map((first) => ({ first, own, pack }));
  };
  for (const batch of slices(bundles, PACKS_READ_AT_ONCE)) yield* (await Promise.all(batch.map(read))).flat();
}

const hashOf = ({ run, key }: RowTrial) => modelAndProgram(run.manifest, key).info.hash;

async function sourceOf(entry: RowTrial): Promise<PageFile[]> {
  const { records, manifest } = entry.run;
  const check = manifest.settings.project ? await records.check(hashOf(entry)).catch(() => undefined) : undefined;
  return shownSource(await records.program(hashOf(entry)), check?.compiled).map(toPageFile);
}

function toPageFile({ path, content }: File): PageFile {
  return { path, content: excerpt(spellStrayBytes(withUnixLineEnds(content)), LIMITS.code) };
}

async function storyOf(entry: RowTrial): Promise<Story> {
  const attempts = await readAttempts(entry.run.records, entry.run.manifest, entry.key);
  const work = (await readAgentWork(entry.run, entry, attempts)).map(toPageAgentWork);
  return attempts.map((attempt, index) => ({ ...toPageAttempt(attempt, entry), agent: work[index] }));
}

function toPageAttempt(attempt: SubmittedAttempt, { run, key }: RowTrial): PageAttempt {
  const { reply, submission, build, test, score } = attempt;
  const alone = deriveResult(run.manifest, key, { round: attempt.round, attempts: [attempt], progress: "ended" });
  return {
    // An error here means only that a step is still to come.
    verdict: { status: alone.status === "error" ? "pending" : alone.status, failure_kind: alone.failure_kind },
    files: submission && readableFiles(submission).map(toPageFile),
    reply: submission ? undefined : excerpt(reply.response.content, LIMITS.message),
    buildErrors: build && build.outcome !== "built" ? excerpt(build.errors, LIMITS.message) : undefined,
    vectors: test && toPageVectors(test.verdicts),
    heldOut: test?.heldOut && toPageVectors(test.heldOut),
    score: score && { ...score, findings: score.findings.slice(0, LIMITS.findings) },
  };
}

function toPageVectors(verdicts: VectorVerdict[]): PageVectors {
  const failed = verdicts.filter((verdict) => verdict.outcome === "failed");
  const shown = failed
    .slice(0, LIMITS.failedVectors)
    .map((verdict) => ({ ...verdict, mismatches: verdict.mismatches.slice(0, LIMITS.mismatches) }));
  return { total: verdicts.length, failed: failed.length, shown };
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
