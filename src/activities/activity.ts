/** What every activity shares: its run, heartbeats, events, and turning a failure into a wait or an ending. */
import { ApplicationFailure, CancelledFailure, Context } from "@temporalio/activity";
import { LRUCache } from "lru-cache";
import type { RunEvent } from "../domain/events.ts";
import { messageOf, WrongWorker } from "../domain/fault.ts";
import { namesOf } from "../domain/manifest.ts";
import type { RunRef, TrialRef } from "../domain/refs.ts";
import type { OpenRun } from "./open-runs.ts";
import { decide, kindOf } from "./patience.ts";
import type { Site } from "./site.ts";

const HEARTBEAT_MS = 2000;

type StepEvent = Extract<RunEvent, { type: "step_started" }>;
type Work<Ref, Result> = (run: OpenRun, ref: Ref, signal: AbortSignal) => Promise<Result>;
type OnWait<Ref> = (run: OpenRun, ref: Ref, reason: string, secs: number) => void;

export function activity<Ref extends { run: RunRef }, Result>(
  site: Site,
  work: Work<Ref, Result>,
  onWait?: OnWait<Ref>,
) {
  // With `max`, room for all of them would be made at every start.
  const failures = new LRUCache<string, { kind: string; tries: number; since: number }>({
    maxSize: 10_000,
    sizeCalculation: () => 1,
  });
  return async (ref: Ref): Promise<Result> => {
    const context = Context.current();
    const heartbeat = setInterval(() => context.heartbeat(), HEARTBEAT_MS);
    let run: OpenRun | undefined;
    try {
      run = await site.runs.open(ref.run);
      const working = work(run, ref, context.cancellationSignal);
      site.inHand?.add(working);
      return await working.finally(() => site.inHand?.delete(working));
    } catch (error) {
      if (context.cancellationSignal.aborted || site.stopping.aborted) throw new CancelledFailure("Stopped.");
      const [id, kind, message] = [JSON.stringify(ref), kindOf(error), messageOf(error)];
      const earlier = failures.get(id);
      const [tries, since] = earlier?.kind === kind ? [earlier.tries + 1, earlier.since] : [1, Date.now()];
      failures.set(id, { kind, tries, since });

      const decision = decide(error, tries, Date.now() - since);
      if ("giveUp" in decision) throw ApplicationFailure.nonRetryable(message, decision.giveUp);
      if (error instanceof WrongWorker || !run || !onWait) site.emit({ type: "notice", message }, run);
      else onWait(run, ref, message, decision.retryInMs / 1000);
      throw ApplicationFailure.create({ message, type: kind, nextRetryDelay: Math.ceil(decision.retryInMs) });
    } finally {
      clearInterval(heartbeat);
    }
  };
}

/** An activity that is one of a trial's visible steps. */
export function step<Ref extends TrialRef & { attempt?: number }, Result>(
  site: Site,
  name: StepEvent["step"],
  work: Work<Ref, Result>,
) {
  const about = (run: OpenRun, ref: Ref) => ({ ...namesOf(run.manifest, ref), step: name, attempt: ref.attempt });
  const announced: Work<Ref, Result> = async (run, ref, signal) => {
    const began = performance.now();
    site.emit({ type: "step_started", ...about(run, ref) }, run);
    const result = await work(run, ref, signal);
    site.emit({ type: "step_finished", ...about(run, ref), secs: Math.round(performance.now() - began) / 1000 }, run);
    return result;
  };
  return activity(site, announced, (run, ref, reason, secs) =>
    site.emit({ type: "step_waiting", ...about(run, ref), reason, secs }, run),
  );
}
