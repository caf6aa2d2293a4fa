import { condition, defineSignal, executeChild, setHandler, startChild } from "@temporalio/workflow";
import type { TrialPage, PlannedTrial } from "../activities/plan.ts";
import { type ModelStop, type RunRef, trialId, type TrialSummary } from "../domain/refs.ts";
import { getSteps, toInterruption } from "./steps.ts";
import type { trial } from "./trial.ts";

export interface ContestantRef {
  run: RunRef;
  model: number;
  concurrency: number;
  /** Where this page starts in the model's list of trials. */
  from?: number;
  /** How many trials of earlier pages are still under way. */
  underWay?: number;
}

/** More trials are under way than may call the model, so that calls go on while replies are graded. */
const TRIALS_PER_CALL = 3;

/** What a trial's end says about going on. An error of the trial's own is no `sharedError`, and no good sign either. */
type TrialEnd = { kind: "good" | "neutral" } | { kind: "sharedError" | "stop"; message: string };

/** From a page to the next, about trials that were under way when the next began. */
const trialsEnded = defineSignal<[TrialEnd[]]>("trialsEnded");

/**
 * Runs one model's trials in a sliding window. A history holds only one page of them, so a workflow that has started
 * all of its page starts the next page as its child, and signals it as the trials under way end. It cannot continue as
 * new instead: that would abandon those trials, and `bench cancel` would no longer reach them.
 */
export async function contestant(ref: ContestantRef): Promise<ModelStop | undefined> {
  const { run, model, concurrency, from = 0 } = ref;
  const { plan } = getSteps(run);
  const window = new TrialWindow(concurrency, ref.underWay ?? 0);
  let onEnd = (end: TrialEnd) => window.remove(end);
  setHandler(trialsEnded, (ends) => ends.forEach((end) => onEnd(end)));

  // To fail here would end the trials of earlier pages, with their calls in flight.
  const { trials, next } = await plan({ run, model, from }).catch((error: unknown): TrialPage => {
    window.stopReason ??= toInterruption(error).message;
    return { trials: [] };
  });
  for (const planned of trials) {
    await condition(() => window.hasRoom || window.stopReason !== undefined);
    if (window.stopReason !== undefined) break;
    window.underWay++;
    void runTrial(run, planned).then((summary) => onEnd(classifyEnd(planned, summary)));
  }

  if (next === undefined || window.stopReason !== undefined) {
    await condition(() => window.underWay === 0);
    return window.stopReason === undefined ? undefined : { model, reason: window.stopReason };
  }

  const ends: TrialEnd[] = [];
  onEnd = (end) => void ends.push(end);
  const nextPage = await startChild<typeof contestant>("contestant", {
    workflowId: `${run.name}/m${model}/${run.launch}/from-${next}`,
    args: [{ ...ref, from: next, underWay: window.underWay }],
  });
  const passOnEnds = async () => {
    for (;;) {
      await condition(() => ends.length > 0);
      // If the next page has ended, its result says why.
      await nextPage.signal(trialsEnded, ends.splice(0)).catch(() => undefined);
    }
  };
  return Promise.race([nextPage.result(), passOnEnds()]);
}

async function runTrial(run: RunRef, planned: PlannedTrial): Promise<TrialSummary> {
  const workflowId = `${run.name}/${trialId(planned)}/${run.launch}`;
  try {
    return await executeChild<typeof trial>("trial", { workflowId, args: [{ ...planned, run }] });
  } catch (error) {
    return { status: "error", interruption: toInterruption(error) };
  }
}

function classifyEnd({ repliesAtError }: PlannedTrial, { interruption, replies = 0 }: TrialSummary): TrialEnd {
  if (!interruption || interruption.cause === "waits for a batch") return { kind: "good" };
  const { cause, message } = interruption;
  if (cause === "own error") return { kind: "neutral" };
  if (cause !== "error") return { kind: "stop", message };
  // A trial that is stuck where it was in an earlier launch says nothing of the others.
  const isStillStuck = repliesAtError !== undefined && replies <= repliesAtError;
  return isStillStuck ? { kind: "neutral" } : { kind: "sharedError", message };
}

/** Counts a model's trials under way, and decides from their ends when it is futile to start more. */
class TrialWindow {
  stopReason?: string;
  private errorsInARow = 0;

  constructor(
    private readonly concurrency: number,
    public underWay: number,
  ) {}

  get hasRoom(): boolean {
    return this.underWay < TRIALS_PER_CALL * this.concurrency;
  }

  remove(end: TrialEnd): void {
    this.underWay--;
    if (end.kind === "good") this.errorsInARow = 0;
    if (end.kind === "stop") this.stopReason ??= end.message;
    if (end.kind !== "sharedError") return;
    // When nothing can be graded, going on would only buy replies faster than the user can notice.
    const limit = Math.min(Math.max(this.concurrency, 5), 100);
    if (++this.errorsInARow >= limit) this.stopReason ??= end.message;
  }
}
