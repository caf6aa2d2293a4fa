import { condition, getExternalWorkflowHandle, setHandler, workflowInfo } from "@temporalio/workflow";
import { slotFreed, slotGranted, slotWanted } from "./signals.ts";

/** Each loan adds up to 13 events to the history of the trial's page, which must stay under 51,200. */
const MOST_LOANS = 8;

/** A trial's right to call its model. The trial starts with it, and its page takes it back when the trial ends. */
export class TrialSlot {
  private isHeld = true;
  private loans = 0;

  /** `isShared`: other trials may be waiting for a slot. */
  constructor(private readonly isShared: boolean) {
    setHandler(slotGranted, () => void (this.isHeld = true));
  }

  /** Lets another trial call the model meanwhile. */
  async lendDuring<T>(work: () => Promise<T>): Promise<T> {
    if (!this.isShared || this.loans >= MOST_LOANS) return work();
    this.loans++;
    this.isHeld = false;
    const [, result] = await Promise.all([tellPage(slotFreed), work()]);
    return result;
  }

  async take(): Promise<void> {
    if (this.isHeld) return;
    await tellPage(slotWanted);
    await condition(() => this.isHeld);
  }
}

async function tellPage(signal: typeof slotFreed): Promise<void> {
  const { parent, workflowId } = workflowInfo();
  if (parent) await getExternalWorkflowHandle(parent.workflowId).signal(signal, workflowId);
}
