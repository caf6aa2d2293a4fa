import { condition, executeChild, getExternalWorkflowHandle, setHandler, Trigger } from "@temporalio/workflow";
import type { Page } from "../activities/page.ts";
import { type RunRef, trialId, type TrialRef, type TrialSummary } from "../domain/refs.ts";
import { PageSlots } from "./page-slots.ts";
import { handOver, pageOpened, pageWanted, slotFreed, slotGranted, slotWanted } from "./signals.ts";
import { interruptionOf, stepsOf } from "./steps.ts";
import { StopRule } from "./stop-rule.ts";
import type { trial } from "./trial.ts";

export interface ContestantRef {
  run: RunRef;
  model: number;
  /** The most calls in flight, across all workers. */
  window: number;
  from: number;
}

export interface PageRef extends ContestantRef {
  /** Workflow ids. The first page has none before it, and the last that a contestant can hold has none after it. */
  contestant: string;
  before?: string;
  after?: string;
}

export interface PageEnd {
  stop?: string;
  /** Where the model's list goes on, if it does. */
  next?: number;
}

/** Errors in a row are counted within a page, so the number that stops a model must fit well into one. */
const MOST_ERRORS_IN_A_ROW = 100;

/**
 * Some of a model's trials: as many as one history can hold. Once they have all started, it hands each slot that falls
 * free to the next page, so no call waits for this one's slowest trial.
 */
export async function page(ref: PageRef): Promise<PageEnd> {
  const { run, model, window, from, before, after } = ref;
  const slots = new PageSlots(before ? 0 : window);
  const stop = new StopRule(Math.min(Math.max(window, 5), MOST_ERRORS_IN_A_ROW));
  const failed = new Trigger<never>();
  let earlierHaveEnded = !before;
  let nextIsOpen = false;

  setHandler(slotFreed, (id) => slots.free(id));
  setHandler(slotWanted, (id) => slots.want(id));
  setHandler(pageOpened, () => void (nextIsOpen = true));
  setHandler(handOver, (handed) => {
    slots.count += handed.slots;
    stop.reason ??= handed.stop;
    earlierHaveEnded = handed.isFinal;
  });
  if (before) await getExternalWorkflowHandle(before).signal(pageOpened);

  // To fail here would end the trials of the pages before, with their calls in flight.
  const { plan } = stepsOf(run);
  const planned = await plan({ run, model, from }).catch((error: unknown): Page => {
    stop.reason ??= interruptionOf(error).message;
    return { trials: [] };
  });
  const { trials, next } = planned;
  /** The most slots that later pages could still use. */
  let wantedLater = after ? (planned.left ?? 0) : 0;

  const hasTrialsToStart = () => trials.length > 0 && stop.reason === undefined;
  const canStart = () => hasTrialsToStart() && slots.canStart;
  const hasEnded = () => !hasTrialsToStart() && slots.trialsUnderWay === 0 && earlierHaveEnded;

  async function start(each: Page["trials"][number]): Promise<void> {
    const id = trialWorkflowId({ ...each, run });
    slots.start(id);
    const isSlotShared = slots.trialsUnderWay + trials.length + wantedLater > slots.count;
    stop.note(each, await runTrial({ ...each, run }, isSlotShared));
    slots.end(id);
  }

  async function fillSlots(): Promise<void> {
    while (!hasEnded()) {
      const granted = slots.grant();
      const toStart = !granted && canStart() && trials.shift();
      if (granted) tellGranted(granted).catch(failed.reject);
      else if (toStart) start(toStart).catch(failed.reject);
      else await condition(() => slots.canGrant || canStart() || hasEnded());
    }
  }

  async function handSlotsOn(): Promise<void> {
    await condition(() => !hasTrialsToStart());
    if (!after || next === undefined || stop.reason !== undefined) return;
    await getExternalWorkflowHandle(ref.contestant).signal(pageWanted, next);
    await condition(() => nextIsOpen);

    const spare = () => Math.min(slots.spare, wantedLater);
    let toldStop: string | undefined;
    for (let isFinal = false; !isFinal;) {
      await condition(() => spare() > 0 || stop.reason !== toldStop || hasEnded());
      const handed = spare();
      slots.count -= handed;
      wantedLater -= handed;
      toldStop = stop.reason;
      isFinal = hasEnded();
      await getExternalWorkflowHandle(after).signal(handOver, { slots: handed, stop: toldStop, isFinal });
    }
  }

  await Promise.race([Promise.all([fillSlots(), handSlotsOn()]), failed]);
  return { stop: stop.reason, next };
}

/** A trial that was ended from outside cannot be told, and its end frees the slot. */
async function tellGranted(trialWorkflow: string): Promise<void> {
  await getExternalWorkflowHandle(trialWorkflow).signal(slotGranted).catch(interruptionOf);
}

const trialWorkflowId = (ref: TrialRef) => `${ref.run.name}/${trialId(ref)}/${ref.run.launch}`;

export async function runTrial(ref: TrialRef, isSlotShared: boolean): Promise<TrialSummary> {
  try {
    return await executeChild<typeof trial>("trial", { workflowId: trialWorkflowId(ref), args: [ref, isSlotShared] });
  } catch (error) {
    return { status: "error", interruption: interruptionOf(error) };
  }
}
