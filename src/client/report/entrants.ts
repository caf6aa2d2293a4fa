/** Decides which trials of one or more runs make up each row of the leaderboard. */
import { programKey } from "../../domain/figures.ts";
import { groupBy } from "../../domain/grouping.ts";
import { type Manifest, partiesOf } from "../../domain/manifest.ts";
import { isPrerecorded, type Model } from "../../domain/model.ts";
import type { Conditions, Provenance } from "../../domain/report.ts";
import { fingerprint } from "../../store/hash.ts";
import type { Trial } from "../../store/results.ts";
import type { Run } from "../run/run.ts";

export interface RunTrials extends Run {
  trials: Trial[];
}

/** `result` has the row's name and a sample number that is unique in it; `key` still finds it in its own run. */
export interface Entry extends Trial {
  run: Run;
}

export interface Entrant {
  name: string;
  entries: Entry[];
  provenance: Provenance;
  conditions: Conditions;
}

interface Pool {
  model: Model;
  manifest: Manifest;
  likeness: string;
  entries: Entry[];
  programs: Map<string, { hash?: string; samples: number }>;
}

/** One model's trials from several runs share a row if nothing but the programs, or the luck of the draw, differs. */
export function entrantsOf(runs: RunTrials[]): Entrant[] {
  const pools: Pool[] = [];
  for (const { trials, ...run } of new Map(runs.map((each) => [each.manifest.id, each])).values()) {
    const { manifest } = run;
    for (const own of groupBy(trials, ({ key }) => key.model).values()) {
      const entries = own.map((trial) => ({ ...trial, run }));
      const { model } = partiesOf(manifest, own[0]?.key ?? { model: 0, program: 0, sample: 1 });
      const likeness = likenessOf(model, manifest, entries);
      // Replays and regrades of the same replies are not further samples.
      const repeatable = !isPrerecorded(model) && !manifest.regradeOf && !manifest.importedFrom;
      const joins = (pool: Pool) =>
        pool.likeness === likeness &&
        entries.every((entry) => {
          const known = pool.programs.get(programKey(entry.result));
          return !known || (repeatable && known.hash === hashOf(entry));
        });
      const pool = pools.find(joins) ?? { model, manifest, likeness, entries: [], programs: new Map() };
      if (pool.entries.length === 0) pools.push(pool);
      entries.forEach((entry) => add(pool, entry));
    }
  }
  const namesakes = groupBy(pools, ({ model }) => model.name);
  return pools.map((pool) => {
    const others = namesakes.get(pool.model.name) ?? [];
    if (others.length === 1) return entrant(pool, pool.model.name);
    const sameRunName = others.filter(({ manifest }) => manifest.name === pool.manifest.name).length > 1;
    return entrant(
      pool,
      `${pool.model.name} (${pool.manifest.name}${sameRunName ? ` ${others.indexOf(pool) + 1}` : ""})`,
    );
  });
}

const hashOf = ({ run, key }: Entry) => partiesOf(run.manifest, key).info.hash;

function add(pool: Pool, entry: Entry): void {
  const program = programKey(entry.result);
  const samples = (pool.programs.get(program)?.samples ?? 0) + 1;
  pool.programs.set(program, { hash: hashOf(entry), samples });
  const first = entry.run.manifest === pool.manifest;
  pool.entries.push(first ? entry : { ...entry, result: { ...entry.result, sample: samples } });
}

function likenessOf(model: Model, manifest: Manifest, entries: Entry[]): string {
  const { price, concurrency, requestsPerMinute, repliesHash, ...settings } = model;
  const { source_types, ...conditions } = conditionsOf(manifest, entries, "");
  return fingerprint([settings, conditions, manifest.regradeOf?.name, manifest.importedFrom]);
}

function conditionsOf({ promptsHash, settings, rounds }: Manifest, entries: Entry[], corpusHash: string): Conditions {
  return {
    corpus_hash: corpusHash,
    prompts_hash: promptsHash,
    toolchains: distinct(entries.flatMap(({ result }) => result.toolchain ?? [])),
    max_attempts: settings.maxAttempts,
    rounds,
    source_types: distinct(entries.flatMap(({ result }) => result.source_type ?? [])),
    skip_tests: settings.skipTests,
    holdout: settings.holdout,
    differential: settings.differential,
    test_timeout_secs: settings.testTimeoutSecs ?? null,
  };
}

function entrant({ model, manifest, entries, programs }: Pool, name: string): Entrant {
  const runs = [...new Set(entries.map(({ run }) => run.manifest))];
  const corpus = [...programs].map(([program, { hash }]) => `${program} ${hash}`).sort();
  const tooLong = runs.flatMap((run) => run.programs.filter((p) => p.hash && p.skipReason).map((p) => p.hash));
  const conditions = conditionsOf(manifest, entries, fingerprint([corpus, distinct(tooLong)]).slice(0, 12));
  const sent = new Map(
    entries.flatMap(({ result }) => (result.sent ? [[JSON.stringify(result.sent), result.sent]] : [])),
  );
  const ownPrompts = model.systemPrompt !== undefined || model.userPrompt !== undefined;
  const provenance = {
    runs: runs.map((run) => run.name),
    provider: model.provider,
    scripted: model.provider === "replay",
    served_models: distinct(entries.flatMap(({ result }) => result.served_model ?? [])),
    sent: [...sent.values()],
    own_prompts_hash: ownPrompts ? fingerprint([model.systemPrompt, model.userPrompt]).slice(0, 12) : undefined,
    regrade_of: manifest.regradeOf?.name,
    imported_from: manifest.importedFrom,
    ...conditions,
  };
  const named = name === model.name ? entries : entries.map((e) => ({ ...e, result: { ...e.result, model: name } }));
  return { name, entries: named, provenance, conditions };
}

const distinct = <T>(values: T[]): T[] => [...new Set(values)].sort();
