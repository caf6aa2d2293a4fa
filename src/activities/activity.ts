/** What every activity shares: its run, heartbeats, events, and turning a failure into a wait or an ending. */
import { ApplicationFailure, CancelledFailure, Context } from "@temporalio/activity";
import type { RunEvent } from "../domain/events.ts";
import { KillsWorker, messageOf, WrongWorker } from "../domain/fault.ts";
import { namesOf } from "../domain/manifest.ts";
import { HEARTBEAT_SECS, MISSED_HEARTBEATS, type RunRef, trialId, type TrialRef } from "../domain/refs.ts";
import { countingCrashes } from "./crashes.ts";
import type { OpenRun } from "./open-runs.ts";
import { decide, Failures, kindOf } from "./retry-policy.ts";
import type { WorkerContext } from "./worker-context.ts";

/** Steps are given up sooner, by `countingCrashes`. This bounds the other activities, and a store that takes no count. */
const MOST_LOST_TRIES = 10;

type StepEvent = Extract<RunEvent, { type: "step_started" }>;
type Work<Ref, Result> = (run: OpenRun, ref: Ref, signal: AbortSignal) => Promise<Result>;
type OnWait<Ref> = (run: OpenRun, ref: Ref, reason: string, secs: number) => void;

export function activity<Ref extends { run: RunRef }, Result>(
  workerContext: WorkerContext,
  work: Work<Ref, Result>,
  onWait?: OnWait<Ref>,
) {
  return async (ref: Ref): Promise<Result> => {
    const context = Context.current();
    const began = performance.now();
    const earlier = earlierFailures(context);
    // Temporal hands the last heartbeat's details to the next try, so every heartbeat repeats them.
    const heartbeat = setInterval(() => context.heartbeat(earlier), heartbeatMs(context));
    const report = (failures: Failures) => context.heartbeat({ ...failures, reported: failures.reported + 1 });
    if (context.info.attempt > 1) context.heartbeat(earlier);
    let run: OpenRun | undefined;
    try {
      const lost = context.info.attempt - 1 - earlier.reported;
      if (lost >= MOST_LOST_TRIES) throw new KillsWorker(`${context.info.activityType} lost its worker ${lost} times.`);
      run = await workerContext.runs.open(ref.run);
      const working = work(run, ref, context.cancellationSignal);
      workerContext.stepsInProgress?.add(working);
      return await working.finally(() => workerContext.stepsInProgress?.delete(working));
    } catch (error) {
      if (isStopped(workerContext, context)) {
        report(earlier);
        throw new CancelledFailure("Stopped.");
      }
      const message = messageOf(error);
      const decision = decide(error, earlier, performance.now() - began);
      if ("giveUp" in decision) throw ApplicationFailure.nonRetryable(message, decision.giveUp);
      report(decision.failures);
      if (error instanceof WrongWorker || !run || !onWait) workerContext.emit({ type: "notice", message }, run);
      else onWait(run, ref, message, decision.retryInMs / 1000);
      throw ApplicationFailure.create({ message, type: kindOf(error), nextRetryDelay: Math.ceil(decision.retryInMs) });
    } finally {
      clearInterval(heartbeat);
    }
  };
}

/** Whether the activity under way would be given up for good if it threw this. */
export function wouldGiveUp(workerContext: WorkerContext, error: unknown): boolean {
  const context = Context.current();
  return !isStopped(workerContext, context) && "giveUp" in decide(error, earlierFailures(context), 0);
}

const heartbeatMs = ({ info }: Context) =>
  info.heartbeatTimeoutMs ? info.heartbeatTimeoutMs / MISSED_HEARTBEATS : HEARTBEAT_SECS * 1000;

const isStopped = (workerContext: WorkerContext, context: Context) =>
  context.cancellationSignal.aborted || workerContext.stopping.aborted;

/** An older build's worker reported nothing, so tries from before the first heartbeat are not taken for lost. */
function earlierFailures({ info }: Context): Failures {
  return Failures.safeParse(info.heartbeatDetails).data ?? Failures.parse({ reported: info.attempt - 1 });
}

type StepRef = TrialRef & { attempt?: number };

/** An activity that is one of a trial's visible steps. `afterwards` follows the step's end, and adds to its result. */
export function step<Ref extends StepRef, Result extends object, More extends object = object>(
  workerContext: WorkerContext,
  name: StepEvent["step"],
  work: Work<Ref, Result>,
  afterwards?: Work<Ref, More>,
) {
  const about = (run: OpenRun, ref: Ref) => ({ ...namesOf(run.manifest, ref), step: name, attempt: ref.attempt });
  const announced: Work<Ref, Result & Partial<More>> = async (run, ref, signal) => {
    const began = performance.now();
    workerContext.emit({ type: "step_started", ...about(run, ref) }, run);
    const stepId = `${trialId(ref)}.${ref.round}-${ref.attempt ?? 0}.${name}`;
    const result = await countingCrashes(run.records, stepId, signal, () => work(run, ref, signal));
    workerContext.emit(
      { type: "step_finished", ...about(run, ref), secs: Math.round(performance.now() - began) / 1000 },
      run,
    );
    return Object.assign(result, await afterwards?.(run, ref, signal));
  };
  return activity(workerContext, announced, (run, ref, reason, secs) =>
    workerContext.emit({ type: "step_waiting", ...about(run, ref), reason, secs }, run),
  );
}
