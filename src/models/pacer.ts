import { setTimeout as sleep } from "node:timers/promises";
import pLimit, { type LimitFunction } from "p-limit";
import type { Store } from "../store/store.ts";

/**
 * A requests-per-minute limit that holds across workers. Time is cut into slots, and a call claims the first free
 * one in the store. Workers' clocks must agree to within a slot for the spacing to be even; the rate holds anyway.
 */
export class Pacer {
  /** One for each model of each run, so that a slow store holds up no other's calls. */
  private readonly queues = new Map<string, { oneAtATime: LimitFunction; lastSlot: number }>();

  async waitForTurn(store: Store, model: number, perMinute: number, signal: AbortSignal): Promise<void> {
    const slotMs = 60_000 / perMinute;
    // A slot's number means nothing under another rate, which a resume may bring.
    const folder = `records/pace/m${model}-${perMinute}`;
    const id = `${store.location}/${folder}`;
    const queue = this.queues.get(id) ?? { oneAtATime: pLimit(1), lastSlot: 0 };
    this.queues.set(id, queue);
    const slot = await queue.oneAtATime(async () => {
      let next = Math.max(Math.ceil(Date.now() / slotMs), queue.lastSlot + 1);
      while (!(await store.putNew(`${folder}/${next}`, "", { expendable: true }))) next++;
      queue.lastSlot = next;
      return next;
    });
    await sleep(Math.max(0, slot * slotMs - Date.now()), undefined, { signal });
  }
}
