/**
 * The kernel kills for a box's own cap and for a machine that has run out alike, and does not always say which. So a
 * job that is killed is run again while no other job runs, and only that result stands.
 */
import { constants } from "node:os";
import type { BackendBox, Job, JobResult } from "./sandbox.ts";

/** A job was killed well below its cap. */
export class MachineOutOfMemory extends Error {}

function mayHaveLackedMemory({ peakAtMemoryKill, stopped, signal }: JobResult): boolean {
  return peakAtMemoryKill !== null || (!stopped && signal === constants.signals.SIGKILL);
}

const ignore = () => undefined;

/** One for all the boxes that share a machine. */
export class MemoryKills {
  private readonly running = new Set<Promise<unknown>>();
  /** Ends when the last job that waits to run alone has run. */
  private lastAlone?: Promise<unknown>;

  retriedIn(box: BackendBox): BackendBox {
    // Code that needs too much even alone has failed, and need not hold up everyone at each of its vectors.
    let wasKilledAlone = false;
    const run = async (job: Job) => {
      const first = await this.amongOthers(() => box.run(job)).catch((error: unknown) => {
        if (!(error instanceof MachineOutOfMemory)) throw error;
      });
      if (first && (wasKilledAlone || !mayHaveLackedMemory(first))) return first;
      return this.alone(async () => {
        if (first && wasKilledAlone) return first;
        const second = await box.run(job);
        wasKilledAlone ||= mayHaveLackedMemory(second);
        return second;
      });
    };
    return { ...box, run };
  }

  private async amongOthers(start: () => Promise<JobResult>): Promise<JobResult> {
    while (this.lastAlone) await this.lastAlone;
    const result = start();
    this.running.add(result);
    return result.finally(() => this.running.delete(result));
  }

  private alone(start: () => Promise<JobResult>): Promise<JobResult> {
    const result = Promise.allSettled([this.lastAlone, ...this.running]).then(start);
    const ended = result.catch(ignore).then(() => {
      if (this.lastAlone === ended) this.lastAlone = undefined;
    });
    this.lastAlone = ended;
    return result;
  }
}
