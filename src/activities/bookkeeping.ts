/** The activities that only read and write records. Every worker takes them. */
import { partiesOf, trialsOfModel } from "../domain/manifest.ts";
import { resultOf } from "../domain/outcome.ts";
import { type TrialKey, type Interruption, type RunRef, type TrialRef, type TrialSummary } from "../domain/refs.ts";
import { isFinished } from "../domain/result.ts";
import { evidenceOf } from "../store/results.ts";
import { activity } from "./activity.ts";
import type { OpenRun } from "./open-runs.ts";
import type { Site } from "./site.ts";

/** A history ends at 51,200 events, and a trial adds about six to its model's. */
const PAGE = 1000;

export interface Page {
  trials: Omit<TrialRef, "run">[];
  /** Where the next page starts, unless this is the last. */
  next?: number;
}

export function bookkeepingActivities(site: Site) {
  return {
    /** The trials of one model that have work left, from a place in its list. */
    plan: activity(site, async (run, { model, from }: { run: RunRef; model: number; from: number }): Promise<Page> => {
      const all = trialsOfModel(run.manifest, model);
      const trials = await run.records.inTurn.map(all.slice(from, from + PAGE), (key) => unfinished(run, key));
      return { trials: trials.flat(), next: from + PAGE < all.length ? from + PAGE : undefined };
    }),

    conclude: activity(
      site,
      async (run, ref: TrialRef & { interruption?: Interruption; secs?: number }): Promise<TrialSummary> => {
        const { records, manifest } = run;
        const { round, interruption } = ref;
        const evidence = await evidenceOf(records, manifest, ref);
        const result = resultOf(manifest, ref, { ...evidence, round, progress: interruption ?? "ended" });
        await records.putResult(ref, result);
        const built = evidence.attempts.filter(({ build }) => build?.outcome === "built");
        await Promise.allSettled(built.map((attempt) => records.removeArtifact({ ...ref, ...attempt })));
        site.emit({ type: "trial_ended", result, secs: ref.secs }, run);
        return { status: result.status, interruption };
      },
    ),
  };
}
export type BookkeepingActivities = ReturnType<typeof bookkeepingActivities>;

async function unfinished({ records, manifest }: OpenRun, key: TrialKey): Promise<Page["trials"]> {
  const result = await records.result(key);
  if (result && isFinished(result)) return [];
  const check = await records.check(partiesOf(manifest, key).info.hash);
  const { skipTests } = manifest.settings;
  // A regrade goes through the replies of every round in one.
  const maxAttempts = manifest.settings.maxAttempts * (manifest.regradeOf ? manifest.rounds : 1);
  const checked = skipTests || (check !== undefined && check.broken === undefined);
  return [{ ...key, round: result?.round ?? 1, maxAttempts, skipTests, checked }];
}
