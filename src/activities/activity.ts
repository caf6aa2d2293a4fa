/** What every activity shares: its run, heartbeats, events, and turning a failure into a wait or an ending. */
import { ApplicationFailure, CancelledFailure, Context } from "@temporalio/activity";
import type { RunEvent } from "../domain/events.ts";
import { GivenUp, KillsWorker, messageOf, WrongWorker } from "../domain/fault.ts";
import { attemptLimit, getTrialNames, type Manifest } from "../domain/manifest.ts";
import {
  type AgentCallRef,
  HEARTBEAT_SECS,
  type Interruption,
  MISSED_HEARTBEATS,
  type RunRef,
  runWorkflowId,
  SHARED_QUEUE,
  trialId,
  type TrialRef,
} from "../domain/refs.ts";
import { WORKER_NAME } from "../host/processes.ts";
import { countingCrashes } from "./crashes.ts";
import type { OpenRun, WorkerContext } from "./open-runs.ts";
import { decideRetry, Failures, getFailureType } from "./retry-policy.ts";

/** Steps are given up sooner, by `countingCrashes`. This bounds the other activities, and a store that takes no count. */
const MOST_LOST_TRIES = 10;

type StepName = Extract<RunEvent, { type: "step_started" }>["step"];
/** Long work calls `onProgress` once it has got further than any earlier try. Those then count against it no more. */
type Work<Ref, Result> = (run: OpenRun, ref: Ref, signal: AbortSignal, onProgress: () => void) => Promise<Result>;

/** With `describe`, a wait is reported as that step's, and not as a notice. */
export function activity<Ref extends { run: RunRef }, Result>(
  workerContext: WorkerContext,
  work: Work<Ref, Result>,
  describe?: (run: OpenRun, ref: Ref) => ReturnType<typeof describeStep>,
) {
  return async (ref: Ref): Promise<Result> => {
    const context = Context.current();
    const began = performance.now();
    let earlier = readEarlierFailures(context);
    // Temporal hands the last heartbeat's details to the next try, so every heartbeat repeats them.
    const heartbeat = setInterval(() => context.heartbeat(earlier), heartbeatMs(context));
    const report = (failures: Failures) => context.heartbeat({ ...failures, reported: failures.reported + 1 });
    const onProgress = () => {
      earlier = Failures.parse({ reported: context.info.attempt - 1 });
      context.heartbeat(earlier);
    };
    if (context.info.attempt > 1) context.heartbeat(earlier);
    let run: OpenRun | undefined;
    try {
      const lost = context.info.attempt - 1 - earlier.reported;
      if (lost >= MOST_LOST_TRIES) throw new KillsWorker(`${context.info.activityType} lost its worker ${lost} times.`);
      run = await workerContext.runs.open(ref.run);
      requirePlanned(run.manifest, context.info.activityType, ref);
      const working = work(run, ref, context.cancellationSignal, onProgress);
      workerContext.stepsInProgress?.add(working);
      return await working.finally(() => workerContext.stepsInProgress?.delete(working));
    } catch (error) {
      if (isStopped(workerContext, context)) {
        report(earlier);
        throw new CancelledFailure("Stopped.");
      }
      const message = messageOf(error);
      const decision = decideRetry(error, earlier, performance.now() - began);
      if ("giveUp" in decision) throw ApplicationFailure.nonRetryable(message, decision.giveUp);
      report(decision.failures);
      const secs = decision.retryInMs / 1000;
      if (error instanceof WrongWorker || !run || !describe) workerContext.emit({ type: "notice", message }, run);
      else workerContext.emit({ type: "step_waiting", ...describe(run, ref), reason: message, secs }, run);
      throw ApplicationFailure.create({
        message,
        type: getFailureType(error),
        nextRetryDelay: Math.ceil(decision.retryInMs),
      });
    } finally {
      clearInterval(heartbeat);
    }
  };
}

/** Says why the activity under way would be given up for good if it threw this, or gives nothing. */
export function wouldGiveUp(workerContext: WorkerContext, error: unknown): Interruption["cause"] | undefined {
  const context = Context.current();
  if (isStopped(workerContext, context)) return undefined;
  const decision = decideRetry(error, readEarlierFailures(context), 0);
  return "giveUp" in decision ? decision.giveUp : undefined;
}

const heartbeatMs = ({ info }: Context) =>
  info.heartbeatTimeoutMs ? info.heartbeatTimeoutMs / MISSED_HEARTBEATS : HEARTBEAT_SECS * 1000;

const isStopped = (workerContext: WorkerContext, context: Context) =>
  context.cancellationSignal.aborted || workerContext.stopping.aborted;

function readEarlierFailures({ info }: Context): Failures {
  return Failures.parse(info.heartbeatDetails ?? {});
}

type AnyRef = { run: RunRef } & Partial<AgentCallRef & { secs: number }>;

/** A reference's parts go into the store's keys, and an attempt beyond the run's limits would be paid for. */
export function requirePlanned(manifest: Manifest, activityName: string, ref: AnyRef): void {
  const isWithin = (value: number | undefined, first: number, last: number) =>
    value === undefined || (Number.isInteger(value) && value >= first && value <= last);
  const isPlanned =
    /^[\w-]+$/.test(ref.run.launch) &&
    isWithin(ref.model, 0, manifest.models.length - 1) &&
    isWithin(ref.program, 0, manifest.programs.length - 1) &&
    isWithin(ref.sample, 1, manifest.settings.samples) &&
    isWithin(ref.round, 1, manifest.rounds) &&
    isWithin(ref.attempt, 1, attemptLimit(manifest, ref.round ?? 1)) &&
    isWithin(ref.number, 0, Infinity);
  // A signature does not say which step an argument was for, and these steps must not take another's.
  const required = { translate: ref.attempt, runAgent: ref.attempt, conclude: ref.secs };
  const isComplete = Object.entries(required).every(([name, part]) => name !== activityName || part !== undefined);
  if (isPlanned && isComplete) return;
  throw new GivenUp({ cause: "own error", message: `This ${activityName} step is no part of ${manifest.name}.` });
}

type StepRef = TrialRef & { attempt?: number };

/** How events name a step. */
export function describeStep({ manifest }: OpenRun, ref: StepRef, step: StepName) {
  return { ...getTrialNames(manifest, ref), step, attempt: ref.attempt };
}

/** An activity that is one of a trial's visible steps. `guard` may hold it back before it is announced. */
export function step<Ref extends StepRef, Result>(
  workerContext: WorkerContext,
  name: StepName,
  work: Work<Ref, Result>,
  guard?: (workerContext: WorkerContext, work: Work<Ref, Result>) => Work<Ref, Result>,
) {
  const describe = (run: OpenRun, ref: Ref) => describeStep(run, ref, name);
  const announced: Work<Ref, Result> = async (run, ref, signal, onProgress) => {
    const began = performance.now();
    workerContext.emit({ type: "step_started", ...describe(run, ref) }, run);
    const stepId = `${trialId(ref)}.${ref.round}-${ref.attempt ?? 0}.${name}`;
    const result = await countingCrashes(run.records, stepId, signal, (forgetCrashes) =>
      work(run, ref, signal, () => {
        forgetCrashes();
        onProgress();
      }),
    );
    const secs = Math.round(performance.now() - began) / 1000;
    workerContext.emit({ type: "step_finished", ...describe(run, ref), secs }, run);
    return result;
  };
  return activity(workerContext, guard?.(workerContext, announced) ?? announced, describe);
}

const workerIsStopping = () => new WrongWorker(`Worker ${WORKER_NAME} is stopping, and begins no call.`);

/** For a step that is one call: it waits for a slot. A further attempt goes before a new trial. */
export function inCallSlot<Ref extends StepRef, Result>(workerContext: WorkerContext, work: Work<Ref, Result>) {
  const { draining } = workerContext;
  return async (run: OpenRun, ref: Ref, signal: AbortSignal, onProgress: () => void): Promise<Result> => {
    const priority = ref.attempt === 1 ? (ref.place ?? 0) : -1;
    const stopWaiting = draining ? AbortSignal.any([signal, draining]) : signal;
    const slot = run.callSlots(ref).acquire(priority, stopWaiting);
    const release = await slot.catch((error: unknown) => {
      throw draining?.aborted ? workerIsStopping() : error;
    });
    return unlessStopped(workerContext, work)(run, ref, signal, onProgress).finally(release);
  };
}

/** For a step that calls a model: it does not begin once the worker, the model or the run has been stopped. */
export function unlessStopped<Ref extends StepRef, Result>(workerContext: WorkerContext, work: Work<Ref, Result>) {
  return async (run: OpenRun, ref: Ref, signal: AbortSignal, onProgress: () => void): Promise<Result> => {
    if (workerContext.draining?.aborted) throw workerIsStopping();
    try {
      const message = run.stoppedModels.get(ref.model);
      if (message !== undefined) throw new GivenUp({ cause: "not called", message });
      // A cluster's worker would hear of `bench cancel` only with its next heartbeat.
      if (ref.run.queue === SHARED_QUEUE) await throwIfCancelled(ref.run);
      return await work(run, ref, signal, onProgress);
    } catch (error) {
      if (wouldGiveUp(workerContext, error) === "model stopped") run.stoppedModels.set(ref.model, messageOf(error));
      throw error;
    }
  };
}

/** Asks of the run's own workflow, since the end of that reaches its trials only some time later. */
async function throwIfCancelled(run: RunRef): Promise<void> {
  const workflow = Context.current().client.workflow.getHandle(runWorkflowId(run));
  // A server that does not answer says nothing of the run, so the call is made.
  const found = await workflow.describe().catch(() => undefined);
  const isOver = found && (found.status.name !== "RUNNING" || found.memo?.launch !== run.launch);
  if (isOver) throw new GivenUp({ cause: "not called", message: "Cancelled." });
}
