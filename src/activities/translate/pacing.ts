import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import type { Store } from "../../store/store.ts";

/**
 * A requests-per-minute limit that holds across workers. Time is cut into slots, and a call claims the first free
 * one in the store. Workers' clocks must agree to within a slot for the spacing to be even; the rate holds anyway.
 */
export class Pacer {
  private readonly lastTried = new Map<string, number>();
  private readonly oneAtATime = pLimit(1);

  async waitForTurn(store: Store, model: number, perMinute: number, signal: AbortSignal): Promise<void> {
    const slotMs = 60_000 / perMinute;
    const folder = `records/pace/m${model}`;
    const id = `${store.location}/${folder}`;
    const slot = await this.oneAtATime(async () => {
      let next = Math.max(Math.ceil(Date.now() / slotMs), (this.lastTried.get(id) ?? 0) + 1);
      while (!(await store.putNew(`${folder}/${next}`, "", { expendable: true }))) next++;
      this.lastTried.set(id, next);
      return next;
    });
    await sleep(Math.max(0, slot * slotMs - Date.now()), undefined, { signal });
  }
}
