/** Decides which trials of one or more runs make up each row of the leaderboard. */
import { type Condition, type Conditions, differencesBetween, filledIn } from "../../domain/conditions.ts";
import { groupBy } from "../../domain/lists.ts";
import { callsModel, type Manifest, modelAndProgram } from "../../domain/manifest.ts";
import { isBatched, type Model, withoutLimits } from "../../domain/calls/model.ts";
import type { Provenance } from "../../domain/report.ts";
import { isFinished, programKey, type TranslationResult } from "../../domain/result.ts";
import { naturalOrder } from "../../domain/files.ts";
import type { Run } from "../../runs/run.ts";
import { fingerprint } from "../../store/hash.ts";
import type { Trial } from "../../store/results.ts";
import { getRunConditions, distinct, findUnknownConditions } from "./run-conditions.ts";

export interface RunTrials extends Run {
  trials: Trial[];
}

/** `result` has the row's name and a sample number that is unique in it; `key` still finds it in its own run. */
export interface RowTrial extends Trial {
  run: Run;
}

export interface MergedRow {
  name: string;
  model: Model;
  entries: RowTrial[];
  results: TranslationResult[];
  /** Its results, less those that one run skipped for the program's sake where another run graded it. */
  contested: TranslationResult[];
  provenance: Provenance;
}

/** One model's trials in one run. */
interface ModelInRun {
  model: Model;
  manifest: Manifest;
  conditions: Conditions;
  unknown: Condition[];
  entries: RowTrial[];
}

/** The parts that share a row. */
interface Pool {
  first: ModelInRun;
  parts: ModelInRun[];
  conditions: Conditions;
  hashes: Map<string, string | undefined>;
}

/** Each run once, the oldest first, so that the order in which they are named changes nothing. */
export function inMergingOrder(runs: RunTrials[]): RunTrials[] {
  const finished = ({ trials }: RunTrials) => trials.filter(({ result }) => isFinished(result)).length;
  const furthest = (copies: RunTrials[]) =>
    copies.toSorted((a, b) => b.manifest.rounds - a.manifest.rounds || finished(b) - finished(a)).slice(0, 1);
  const age = ({ manifest }: RunTrials) => `${manifest.createdAt} ${manifest.name} ${manifest.id}`;
  const copies = [...groupBy(runs, ({ manifest }) => manifest.id).values()];
  return copies.flatMap(furthest).sort((a, b) => (age(a) < age(b) ? -1 : 1));
}

/** One model's trials from several runs share a row if nothing but the programs, or the luck of the draw, differs. */
export function mergeRows(runs: RunTrials[]): MergedRow[] {
  const pools: Pool[] = [];
  for (const part of runs.flatMap(splitByModel)) {
    let pool = pools.find((each) => mayJoin(each, part));
    if (!pool) {
      pool = { first: part, parts: [], conditions: part.conditions, hashes: new Map() };
      pools.push(pool);
    }
    pool.parts.push(part);
    pool.conditions = filledIn(pool.conditions, part.conditions);
    for (const entry of part.entries) pool.hashes.set(programKey(entry.result), getProgramInfo(entry).hash);
  }
  return pools.map((pool) => mergedRow(pool, rowName(pool, pools)));
}

const getProgramInfo = ({ run, key }: RowTrial) => modelAndProgram(run.manifest, key).info;

function splitByModel({ trials, ...run }: RunTrials): ModelInRun[] {
  const { manifest } = run;
  const all = trials.map(({ result }) => result);
  const byModel = groupBy(trials, ({ key }) => key.model);
  return manifest.models.flatMap((model, index) => {
    const entries = (byModel.get(index) ?? []).map(({ key, result }) => ({ key, result, run }));
    const results = entries.map(({ result }) => result);
    const [conditions, unknown] = [getRunConditions(manifest, results, all), findUnknownConditions(manifest, results)];
    return entries.length > 0 ? { model, manifest, conditions, unknown, entries } : [];
  });
}

function mayJoin(pool: Pool, part: ModelInRun): boolean {
  if (getIdentity(pool.first) !== getIdentity(part)) return false;
  if (differencesBetween(pool.conditions, part.conditions).length > 0) return false;
  // Replays and regrades of the same replies are not further samples.
  const isFreshSample = callsModel(part.manifest, part.model) && !part.manifest.importedFrom;
  return part.entries.every((entry) => {
    const program = programKey(entry.result);
    return !pool.hashes.has(program) || (isFreshSample && pool.hashes.get(program) === getProgramInfo(entry).hash);
  });
}

function getIdentity({ model, manifest }: ModelInRun): string {
  return fingerprint([withoutLimits(model), manifest.regradeOf !== undefined, manifest.importedFrom]);
}

function rowName(pool: Pool, pools: Pool[]): string {
  const { model, manifest } = pool.first;
  const namesakes = pools.filter(({ first }) => first.model.name === model.name);
  if (namesakes.length === 1) return model.name;
  const runNameRepeats = namesakes.filter(({ first }) => first.manifest.name === manifest.name).length > 1;
  return `${model.name} (${manifest.name}${runNameRepeats ? ` ${namesakes.indexOf(pool) + 1}` : ""})`;
}

function mergedRow(pool: Pool, name: string): MergedRow {
  const own = pool.parts.length > 1 ? asOneRun(pool.parts) : pool.first.entries;
  const entries =
    name === pool.first.model.name ? own : own.map((e) => ({ ...e, result: { ...e.result, model: name } }));
  const isTried = (entry: RowTrial) => getProgramInfo(entry).skipReason === undefined;
  const tried = new Set(entries.filter(isTried).map(({ result }) => programKey(result)));
  const contested = entries.filter((entry) => isTried(entry) || !tried.has(programKey(entry.result)));
  const tooLong = contested.flatMap((entry) => (isTried(entry) ? [] : (getProgramInfo(entry).hash ?? [])));
  const corpus = [...pool.hashes].map(([program, hash]) => `${program} ${hash}`).sort();
  const results = entries.map(({ result }) => result);
  const contestedResults = contested.map(({ result }) => result);
  const provenance = {
    ...getProvenance(pool, contestedResults, fingerprint([corpus, distinct(tooLong)]).slice(0, 12)),
    accepted_differences: distinct(contested.flatMap(listAcceptedDifferences)),
  };
  return { name, model: pool.first.model, entries, results, contested: contestedResults, provenance };
}

function listAcceptedDifferences(entry: RowTrial): string[] {
  const { name, acceptedDifferences = [] } = getProgramInfo(entry);
  return acceptedDifferences.map((difference) => `${name}: ${difference}`);
}

/** Numbered and ordered as if one run had made them all. */
function asOneRun(parts: ModelInRun[]): RowTrial[] {
  const all = parts.flatMap(({ entries }) => entries);
  all.sort(
    ({ result: a }, { result: b }) => naturalOrder(a.collection, b.collection) || naturalOrder(a.program, b.program),
  );
  const numbered = [...groupBy(all, ({ result }) => programKey(result)).values()].flatMap((samples) =>
    samples.map((entry, index) => ({ ...entry, result: { ...entry.result, sample: index + 1 } })),
  );
  return numbered.sort((a, b) => a.result.sample - b.result.sample);
}

function getProvenance({ first, parts, conditions }: Pool, results: TranslationResult[], corpus: string): Provenance {
  const { model, manifest } = first;
  const sent = new Map(results.flatMap(({ sent }) => (sent ? [[JSON.stringify(sent), sent]] : [])));
  const ownPrompts = model.systemPrompt !== undefined || model.userPrompt !== undefined;
  return {
    runs: parts.map((part) => part.manifest.name),
    provider: model.provider,
    scripted: model.kind === "replay",
    batch: isBatched(model) || undefined,
    served_models: distinct(results.flatMap(({ served_model }) => served_model ?? [])),
    sent: [...sent.values()],
    own_prompts_hash: ownPrompts ? fingerprint([model.systemPrompt, model.userPrompt]).slice(0, 12) : undefined,
    regrade_of: parts.flatMap((part) => part.manifest.regradeOf?.name ?? []).join(", ") || undefined,
    imported_from: manifest.importedFrom,
    ...conditions,
    corpus_hash: corpus,
    source_types: distinct(results.flatMap(({ source_type }) => source_type ?? [])),
    unknown: distinct(parts.flatMap(({ unknown }) => unknown)),
  };
}
