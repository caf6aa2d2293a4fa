/** What a model's workflows tell each other. A slot is the right to have one call in flight. Histories hold the names. */
import { defineSignal } from "@temporalio/workflow";

/** From a trial to its page, with the trial's workflow id. */
export const slotFreed = defineSignal<[trial: string]>("slotFreed");
export const slotWanted = defineSignal<[trial: string]>("slotWanted");
/** From a page to a trial that wants a slot. */
export const slotGranted = defineSignal("slotGranted");

/** From a page to its contestant, with the place in the model's list where the next page starts. */
export const pageWanted = defineSignal<[from: number]>("pageWanted");
/** From a page to the one before it, which can signal it from then on. */
export const pageOpened = defineSignal("pageOpened");

export interface HandOver {
  slots: number;
  /** Why the model has stopped, if it has. */
  stop?: string;
  /** Every earlier page has ended, so nothing more will come. */
  isFinal: boolean;
}
/** From a page to the one after it. */
export const handOver = defineSignal<[HandOver]>("handOver");
