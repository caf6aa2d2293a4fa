import { attemptLimit, canRetry, modelAndProgram } from "../domain/manifest.ts";
import { passedEveryVector, deriveResult, standingAttempt } from "../domain/outcome.ts";
import type { Interruption, TrialRef, TrialSummary } from "../domain/refs.ts";
import { chooseMeasures, nothingMeasured } from "../grading/metrics/score.ts";
import { readOpenCalls } from "../store/results.ts";
import type { OpenRun, WorkerContext } from "./open-runs.ts";

export interface RoundEnd {
  interruption?: Interruption;
  /** Why `score` was given up, if it was. */
  whyUnscored?: string;
}

/** `secs` is how long the trial has taken. */
export type ConcludeRef = TrialRef & RoundEnd & { secs: number };

/** Writes the result of a round of attempts, or opens the next round if the trial is owed one. */
export async function conclude(workerContext: WorkerContext, run: OpenRun, ref: ConcludeRef): Promise<TrialSummary> {
  const { records, manifest } = run;
  const { round } = ref;
  const goOn: TrialSummary = {
    status: "pending",
    nextRound: { round: round + 1, maxAttempts: attemptLimit(manifest, round + 1) },
  };
  // An earlier try of this activity has opened the next round, which may be under way by now.
  if (round < manifest.rounds && ((await records.result(ref))?.round ?? round) > round) return goOn;

  const attempts = await records.attempts(ref);
  const check = await records.check(modelAndProgram(manifest, ref).info.hash);
  const setAside = await records.repliesSetAside(ref);
  const evidence = { attempts, check, setAside, openCalls: await readOpenCalls(records, manifest, ref, attempts) };
  const { interruption, whyUnscored } = ref;
  const standing = standingAttempt(attempts);
  if (standing && whyUnscored !== undefined) {
    const score = nothingMeasured(manifest.settings, whyUnscored, chooseMeasures(passedEveryVector(standing.test)));
    standing.score ??= await records.putStep({ ...ref, ...standing }, "score", score);
  }

  const result = deriveResult(manifest, ref, { ...evidence, round, progress: interruption ?? "ended" });
  // The trial was unfinished when the run's later rounds were opened, and gets them as the others did.
  const isOwedRound = round < manifest.rounds && canRetry(manifest, ref, result);
  const reopened = () => deriveResult(manifest, ref, { ...evidence, round: round + 1, progress: "unfinished" });
  await records.putResult(ref, isOwedRound ? reopened() : result);
  const built = attempts.filter(({ build }) => build?.outcome === "built");
  await Promise.allSettled(built.map((attempt) => records.removeArtifact({ ...ref, ...attempt })));
  if (isOwedRound) return goOn;

  const goesOn = interruption?.cause === "waits for a batch";
  if (!goesOn) workerContext.emit({ type: "trial_ended", result, secs: ref.secs }, run);
  return { status: result.status, interruption, replies: result.attempts };
}
