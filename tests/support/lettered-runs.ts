/** Runs that exist only in memory, with each trial's outcome written as a letter. */
import { type Manifest, listTrials } from "../../src/domain/manifest.ts";
import { deriveResult } from "../../src/domain/outcome.ts";
import { TranslationReport } from "../../src/domain/report.ts";
import type { TranslationResult } from "../../src/domain/result.ts";
import { Caps } from "../../src/domain/settings.ts";
import { buildReport } from "../../src/report/report.ts";
import type { RunTrials } from "../../src/report/stats/rows.ts";

const vectors = (passed: number) => ({ total: 4, passed, failed: 4 - passed, skipped: 0, failures: [] });
const passAt = (attempts: number, score: number): Partial<TranslationResult> => ({
  ...{ status: "success", attempts, built: true, test_vectors: vectors(4) },
  idiomaticity: { score, unsafe_blocks: 0, raw_pointers: 0, clippy_warnings: 0 },
});
const LETTERS: Record<string, Partial<TranslationResult>> = {
  1: passAt(1, 100),
  2: passAt(2, 70),
  t: { status: "failed", failure_kind: "tests", attempts: 2, built: true, test_vectors: vectors(3) },
  b: {
    status: "failed",
    failure_kind: "build",
    attempts: 2,
    error_codes: ["E0308", "E0308"],
    test_vectors: vectors(0),
  },
  o: { status: "failed", failure_kind: "timeout", attempts: 2, test_vectors: vectors(0) },
  s: { status: "skipped", cost_usd: 0 },
  e: { status: "error" },
  p: { status: "pending" },
};

/** A letter for each program, and a space between samples. Each trial costs half a dollar. */
export function runOf(
  name: string,
  outcomes: Record<string, string>,
  change: (manifest: Manifest) => void = () => {},
): RunTrials {
  const grids = Object.values(outcomes).map((letters) => letters.split(" "));
  const manifest: Manifest = {
    ...{
      formatVersion: 5,
      id: name,
      name,
      createdAt: "",
      promptsHash: "words",
      rounds: 1,
      graderRules: 2,
      pace: { concurrency: 1, rankBy: "pass" },
    },
    settings: {
      maxAttempts: 2,
      maxLines: 9,
      skipTests: false,
      samples: grids[0].length,
      holdout: 0,
      differential: 0,
      caps: Caps.parse({}),
      project: false,
      safeOnly: false,
    },
    models: Object.keys(outcomes).map((id) => ({ kind: "model", name: id, provider: "openai", id })),
    programs: [...grids[0][0]].map((_, i) => ({
      name: `p${i}`,
      collection: i < 2 ? "x" : "y",
      type: "library",
      hash: `h${i}`,
    })),
  };
  change(manifest);
  const trials = listTrials(manifest).map((key) => {
    const blank = deriveResult(manifest, key, { round: 1, attempts: [], progress: "unfinished" });
    return { key, result: { ...blank, cost_usd: 0.5, ...LETTERS[grids[key.model][key.sample - 1][key.program]] } };
  });
  return { folder: name, manifest, trials } as RunTrials;
}
export const reportOf = (...runs: RunTrials[]) => TranslationReport.parse(buildReport(runs).report);

/** The run with fields changed in some of its results. */
export function withResults(run: RunTrials, change: (result: TranslationResult) => Partial<TranslationResult> | false) {
  return { ...run, trials: run.trials.map(({ key, result }) => ({ key, result: { ...result, ...change(result) } })) };
}

/** The part of a run that `--match`, `--models` or a lower `--samples` would have made. */
export function shardOf(run: RunTrials, name: string, keep: (result: TranslationResult) => boolean): RunTrials {
  const trials = run.trials.filter(({ result }) => keep(result));
  return { ...run, folder: name, manifest: { ...run.manifest, id: name, name }, trials };
}
