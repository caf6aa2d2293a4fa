/** The activities that only read and write records. Every worker takes them. */
import { type Manifest, modelAndProgram, skipReasonOf, trialsOfModel } from "../domain/manifest.ts";
import { passedVisible, resultOf } from "../domain/outcome.ts";
import type { Attempt } from "../domain/records.ts";
import {
  type Interruption,
  type RunRef,
  trialId,
  type TrialKey,
  type TrialRef,
  type TrialSummary,
} from "../domain/refs.ts";
import { isFinished } from "../domain/result.ts";
import { attemptLimit, canRetry } from "../domain/rounds.ts";
import { nothingMeasured } from "../grading/metrics/score.ts";
import { evidenceOf } from "../store/results.ts";
import { activity } from "./activity.ts";
import { allowOneMoreTry } from "./crashes.ts";
import type { OpenRun } from "./open-runs.ts";
import { trivialNotice } from "./trivial-programs.ts";
import type { WorkerContext } from "./worker-context.ts";

/** A history ends at 51,200 events, and a trial or a check adds about six to it. */
const PAGE = 1000;

export interface Page {
  trials: Omit<TrialRef, "run">[];
  /** Where the next page starts, unless this is the last. */
  next?: number;
}

type Ended = TrialRef & { interruption?: Interruption; secs?: number };

export function bookkeepingActivities(workerContext: WorkerContext) {
  return {
    /** One trial of each program that has yet to be checked, from a place in the list of programs. */
    planChecks: activity(workerContext, (run, { from }: { run: RunRef; from: number }) => {
      const programs = run.manifest.settings.skipTests ? [] : [...run.manifest.programs.keys()];
      return pageOf(run, programs, from, (program) => unchecked(run, program));
    }),

    announceTrivial: activity(workerContext, async (run): Promise<{ announced: boolean }> => {
      const message = await trivialNotice(run.records, run.manifest);
      // Events reach another terminal late, or not at all if the run is short. A record is sure to.
      await run.records.putAnnouncement({ message }).catch(() => undefined);
      if (message) workerContext.emit({ type: "notice", message }, run);
      return { announced: message !== undefined };
    }),

    /** The trials of one model that have work left, from a place in its list. Those that were in error come last. */
    plan: activity(workerContext, async (run, { model, from }: { run: RunRef; model: number; from: number }) => {
      const places = new Map((await run.records.retryOrder()).map((id, place) => [id, place]));
      const placeOf = (key: TrialKey) => places.get(trialId(key)) ?? -1;
      const all = trialsOfModel(run.manifest, model).sort((a, b) => placeOf(a) - placeOf(b));
      return pageOf(run, all, from, (key) => unfinished(run, key, places.has(trialId(key))));
    }),

    conclude: activity(workerContext, (run, ref: Ended) => conclude(workerContext, run, ref)),

    endLaunch: activity(workerContext, (run) => allowOneMoreTry(run.records)),
  };
}
export type BookkeepingActivities = ReturnType<typeof bookkeepingActivities>;

async function pageOf<T>(
  { records }: OpenRun,
  all: T[],
  from: number,
  trialsOf: (each: T) => Promise<Page["trials"]>,
): Promise<Page> {
  const trials = await records.throttled.map(all.slice(from, from + PAGE), trialsOf);
  return { trials: trials.flat(), next: from + PAGE < all.length ? from + PAGE : undefined };
}

async function unchecked(run: OpenRun, program: number): Promise<Page["trials"]> {
  const { manifest } = run;
  const samples = Array.from({ length: manifest.settings.samples }, (_, index) => index + 1);
  const keys = manifest.models.flatMap((_, model) => samples.map((sample) => ({ model, program, sample })));
  const key = keys.find((each) => skipReasonOf(manifest, each) === undefined);
  if (!key || (await checkOf(run, key))) return [];
  return [{ ...key, round: 1, maxAttempts: attemptLimit(manifest, 1), skipTests: false, checked: false }];
}

async function unfinished(run: OpenRun, key: TrialKey, wasInError: boolean): Promise<Page["trials"]> {
  const { records, manifest } = run;
  const result = await records.result(key);
  if (result && isFinished(result)) return [];
  const check = await checkOf(run, key);
  const { skipTests } = manifest.settings;
  const round = result?.round ?? 1;
  const checked = skipTests || (check !== undefined && check.broken === undefined);
  const repliesAtError = wasInError ? result?.attempts : undefined;
  return [{ ...key, round, maxAttempts: attemptLimit(manifest, round), skipTests, checked, repliesAtError }];
}

/** A record that cannot be read is left to fail its own program's trials, and no others. */
function checkOf({ records, manifest }: OpenRun, key: TrialKey) {
  return records.check(modelAndProgram(manifest, key).info.hash).catch(() => undefined);
}

async function conclude(workerContext: WorkerContext, run: OpenRun, ref: Ended): Promise<TrialSummary> {
  const { records, manifest } = run;
  const { round } = ref;
  const goOn: TrialSummary = {
    status: "pending",
    nextRound: { round: round + 1, maxAttempts: attemptLimit(manifest, round + 1) },
  };
  // An earlier try of this activity has opened the next round, which may be under way by now.
  if (round < manifest.rounds && ((await records.result(ref))?.round ?? round) > round) return goOn;

  const evidence = await evidenceOf(records, manifest, ref);
  let { interruption } = ref;
  const last = evidence.attempts.at(-1);
  if (interruption && last && leavesOnlyScoring(manifest, last)) {
    const score = nothingMeasured(manifest.settings, interruption.message);
    last.score ??= await records.putStep({ ...ref, ...last }, "score", score);
    interruption = undefined;
  }

  const result = resultOf(manifest, ref, { ...evidence, round, progress: interruption ?? "ended" });
  // The trial was unfinished when the run's later rounds were opened, and gets them as the others did.
  const isOwedRound = round < manifest.rounds && canRetry(manifest, ref, result);
  const reopened = () => resultOf(manifest, ref, { ...evidence, round: round + 1, progress: "unfinished" });
  await records.putResult(ref, isOwedRound ? reopened() : result);
  const built = evidence.attempts.filter(({ build }) => build?.outcome === "built");
  await Promise.allSettled(built.map((attempt) => records.removeArtifact({ ...ref, ...attempt })));
  if (isOwedRound) return goOn;

  workerContext.emit({ type: "trial_ended", result, secs: ref.secs }, run);
  return { status: result.status, interruption, replies: result.attempts };
}

/** The verdict is then in the records, and no failure to measure the code may take it away. */
function leavesOnlyScoring({ settings }: Manifest, { build, test }: Attempt): boolean {
  return build?.outcome === "built" && (settings.skipTests || (test !== undefined && passedVisible(test)));
}
