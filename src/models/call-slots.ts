import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { sum } from "../domain/lists.ts";
import type { Store } from "../store/store.ts";

/** How often a worker looks whether others have given up slots. */
const POLL_MS = 400;

interface Waiter {
  priority: number;
  resolve: (release: () => void) => void;
  reject: (error: unknown) => void;
}

/**
 * A limit on one model's calls in flight, which holds across workers. Each worker claims as many slots as it needs,
 * with an empty file named `<slots>_<random>`, and hands them from call to call in memory. It replaces that file at
 * intervals, so one that has stood for `leaseMs` is a dead worker's.
 */
export class CallSlots {
  private waiting: Waiter[] = [];
  private inUse = 0;
  private claimed = 0;
  private claim?: { name: string; slots: number; writtenAt: number };
  /** When each of the other workers' claims was first seen. No worker's clock is compared with another's. */
  private firstSeen = new Map<string, number>();
  /** Set while `maintainClaim` runs. */
  private demandChanged?: AbortController;

  constructor(
    private readonly store: Store,
    private readonly folder: string,
    private readonly limit: number,
    private readonly leaseMs: number,
  ) {}

  /**
   * Waits for a slot, and resolves to the function that frees it. Of this worker's calls, the lowest `priority` goes
   * first. Rejects if `signal` aborts, or the store fails.
   */
  acquire(priority: number, signal: AbortSignal): Promise<() => void> {
    const waitIsOver = new AbortController();
    const slot = new Promise<() => void>((resolve, reject) => {
      signal.throwIfAborted();
      const waiter = { priority, resolve, reject };
      const leave = () => {
        this.waiting = this.waiting.filter((other) => other !== waiter);
        reject(new Error("Stopped."));
      };
      // While it has a listener, a signal from `AbortSignal.any` stays in memory as long as the worker does.
      signal.addEventListener("abort", leave, { signal: waitIsOver.signal });
      this.waiting.push(waiter);
      this.waiting.sort((a, b) => a.priority - b.priority);
      this.onDemandChanged();
    });
    return slot.finally(() => waitIsOver.abort());
  }

  private readonly release = (): void => {
    this.inUse--;
    // The claim stands until the next poll, so an agent whose calls follow closely asks the store nothing for them.
    this.admitWaiting();
  };

  private onDemandChanged(): void {
    this.admitWaiting();
    if (!this.demandChanged) void this.maintainClaim();
    else if (this.waiting.length > 0) this.demandChanged.abort();
  }

  private admitWaiting(): void {
    while (this.inUse < this.claimed && this.waiting.length > 0) {
      this.inUse++;
      this.waiting.shift()?.resolve(this.release);
    }
  }

  private async maintainClaim(): Promise<void> {
    for (;;) {
      this.demandChanged = new AbortController();
      const { signal } = this.demandChanged;
      try {
        await this.adjustClaim();
      } catch (error) {
        // The claim may lapse while the store is away, so no further call may rest on it.
        this.claimed = 0;
        for (const waiter of this.waiting.splice(0)) waiter.reject(error);
      }
      if (!signal.aborted && this.inUse + this.claimed + this.waiting.length === 0) break;
      // Workers whose claims have collided must not try again in step.
      await sleep(POLL_MS * (0.5 + Math.random()), undefined, { signal }).catch(() => undefined);
    }
    this.demandChanged = undefined;
  }

  private async adjustClaim(): Promise<void> {
    const free = this.limit - (await this.countClaimedByOthers());
    let wanted = Math.min(this.inUse + this.waiting.length, free);
    if (wanted > this.claimed) {
      // Written first and checked after, so that workers which claim at the same moment see each other.
      await this.writeClaim(Math.max(wanted, this.inUse));
      wanted = Math.min(wanted, this.limit - (await this.countClaimedByOthers()));
    }
    this.claimed = Math.max(wanted, 0);
    this.admitWaiting();
    await this.writeClaim(Math.max(this.claimed, this.inUse));
  }

  private async writeClaim(slots: number): Promise<void> {
    const old = this.claim;
    if (old?.slots === slots && performance.now() - old.writtenAt < this.leaseMs / 5) return;
    const claim = slots > 0 ? { name: `${slots}_${randomUUID()}`, slots, writtenAt: performance.now() } : undefined;
    if (claim) await this.store.put(`${this.folder}/${claim.name}`, "", { expendable: true });
    this.claim = claim;
    if (old) await this.store.remove(`${this.folder}/${old.name}`);
  }

  private async countClaimedByOthers(): Promise<number> {
    const names = (await this.store.list(this.folder)).filter((name) => name !== this.claim?.name);
    const now = performance.now();
    this.firstSeen = new Map(names.map((name) => [name, this.firstSeen.get(name) ?? now]));
    for (const [name, seenAt] of this.firstSeen) {
      if (now - seenAt > this.leaseMs) await this.store.remove(`${this.folder}/${name}`);
    }
    return sum(names.map((name) => parseInt(name) || 0));
  }
}
