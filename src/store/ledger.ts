import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Batch } from "../domain/calls/batch.ts";
import { BudgetSpent } from "../domain/fault.ts";
import { sum } from "../domain/lists.ts";
import { roundUsd } from "../domain/outcome.ts";
import { getLeaseMs } from "../domain/refs.ts";
import { thisProcess } from "../host/processes.ts";
import { inRounds, unlessAborted } from "../host/promises.ts";
import { type Balance, type LargestCall, type Reservation, SpendRecords } from "./spend-records.ts";
import type { Store } from "./store.ts";

type BatchPlace = Pick<Batch, "model" | "number">;

/** How often a call that waits for money looks whether other workers' calls have ended. */
const POLL_MS = 400;

/**
 * What a run has spent and reserved in one launch, as one worker sees it. Each worker keeps its own balance under its
 * own key, so no write can undo another, and what a dead one had reserved stays there to be counted.
 *
 * A call begins only if the budget would still have room were every call in flight to cost its most. So only the last
 * call can pass the budget.
 */
export class Ledger {
  private readonly records: SpendRecords;
  private readonly ownName: string;
  private readonly process = thisProcess();
  private ownUsd = 0;
  /** In the order in which they were made. */
  private readonly reservations = new Map<string, Reservation>();
  private readonly largest: Balance["largest"] = {};
  private earlierLargestRead?: Promise<void>;
  private losses = 0;
  private readonly unwrittenLosses = new Set<() => Promise<void>>();
  /** With when each was first seen as it is. No worker's clock is compared with another's. */
  private others = new Map<string, Balance & { seenAt: number }>();
  private renewal?: NodeJS.Timeout;
  private change?: { seen: Promise<void>; made: AbortController };

  constructor(
    store: Store,
    private readonly launch: string,
    private readonly leaseMs = getLeaseMs({}),
  ) {
    this.records = new SpendRecords(store);
    this.ownName = `${launch}_${randomUUID()}`;
  }

  /** Counts what needed no reservation of its own: a batch's reply, or all that earlier launches spent. */
  add(usd: number): Promise<void> {
    this.ownUsd += usd;
    return this.write();
  }

  /** Resolves when a call may fit. Rejects with `BudgetSpent` if none ever will. */
  async waitForRoom(maxCost: number, signal: AbortSignal, onWait: (callsInFlight: number) => void): Promise<void> {
    while (this.count().mostUsd >= maxCost) {
      // A batch may have given money back.
      if (this.count().spentUsd >= maxCost) await this.read();
      const { spentUsd, callsInFlight } = this.count();
      if (spentUsd >= maxCost) throw new BudgetSpent(`--max-cost ${maxCost} is reached`);
      if (callsInFlight === 0) return;
      onWait(callsInFlight);
      await unlessAborted(this.nextChange(), signal);
    }
  }

  /** Says whether the call fits. If so, its reservation is in the store, and must be ended by `settle`. */
  async reserveCall(reservation: Reservation, maxCost = Infinity): Promise<boolean> {
    if (this.count().mostUsd >= maxCost) return false;
    this.reservations.set(reservation.id, reservation);
    let fits = false;
    try {
      await this.write();
      // Written first and checked after, so that workers which reserve at the same moment see each other.
      if (maxCost < Infinity) await this.read();
      fits = this.count(reservation).mostUsd < maxCost;
      return fits;
    } finally {
      if (!fits) await this.settle(reservation.id);
    }
  }

  /** The call's reply has come. It stays reserved, at its real cost, until the reply is stored. */
  markPaid(id: string, usd: number | null): void {
    const reservation = this.reservations.get(id);
    if (reservation) this.reservations.set(id, { id, at: reservation.at, usd });
    this.change?.made.abort();
  }

  /** Requests under this reservation that gave no reply but may be billed. The next write stores them. */
  markLost(id: string, estimates: (number | null)[]): void {
    const reservation = this.reservations.get(id);
    if (!reservation) return;
    for (const usd of estimates) {
      const part = ++this.losses;
      this.ownUsd += usd ?? 0;
      this.unwrittenLosses.add(() => this.records.putLostCall(reservation, part, usd));
    }
  }

  /** Ends a reservation. `usd` is the cost of its stored reply, if it has one. A failed write is made good by the next. */
  async settle(id: string, usd = 0): Promise<void> {
    if (!this.reservations.delete(id)) return;
    this.change?.made.abort();
    await this.add(usd).catch(() => undefined);
  }

  /** Of every launch so far. Nothing, until the model has reported the usage of a call. */
  async largestCall(model: number): Promise<LargestCall | undefined> {
    this.earlierLargestRead ??= this.records.balances().then(
      (balances) => balances.forEach((balance) => this.learnFrom(balance)),
      () => undefined,
    );
    await this.earlierLargestRead;
    return this.largest[model];
  }

  noteCall(model: number | string, call: LargestCall): void {
    const { usd, outputTokens } = this.largest[model] ?? call;
    this.largest[model] = { usd: Math.max(usd, call.usd), outputTokens: Math.max(outputTokens, call.outputTokens) };
  }

  /** Counts money that an open batch may yet cost, until it is released. Any worker may do either, any number of times. */
  reserve(batch: BatchPlace, usd: number): Promise<void> {
    return this.records.putBalance(this.batchName(batch), { usd });
  }

  release(batch: BatchPlace): Promise<void> {
    return this.records.removeBalance(this.batchName(batch));
  }

  /** With every call in flight at its most. */
  async total(): Promise<number> {
    await this.read();
    return this.count().mostUsd;
  }

  async hasCallsInFlight(): Promise<boolean> {
    await this.read();
    return this.count().callsInFlight > 0;
  }

  private batchName({ model, number }: BatchPlace): string {
    return `${this.launch}_batch-m${model}-${number}`;
  }

  /** As last read. With `before`, of this worker's reservations only the earlier ones: each later one counts that. */
  private count(before?: Reservation) {
    const own = [...this.reservations.values()];
    const reservations = before ? own.slice(0, own.indexOf(before)) : own;
    const others = [...this.others.values()];
    for (const other of others) {
      const isDead = performance.now() - other.seenAt > this.leaseMs;
      reservations.push(...other.reservations.map((each) => (isDead ? { ...each, mostUsd: undefined } : each)));
    }
    const inFlight = reservations.flatMap(({ mostUsd }) => mostUsd ?? []);
    const ended = reservations.filter(({ mostUsd }) => mostUsd === undefined);
    const spentUsd = roundUsd(this.ownUsd + sum([...others, ...ended].map(({ usd }) => usd ?? 0)));
    return { spentUsd, mostUsd: roundUsd(spentUsd + sum(inFlight)), callsInFlight: inFlight.length };
  }

  /** One wait for all of this worker's calls, which so go on in their order. */
  private nextChange(): Promise<void> {
    if (this.change) return this.change.seen;
    const made = new AbortController();
    // Workers whose reservations have collided must not try again in step.
    const seen = sleep(POLL_MS * (0.5 + Math.random()), undefined, { signal: made.signal })
      .then(this.read, () => undefined)
      .finally(() => (this.change = undefined));
    this.change = { seen, made };
    return seen;
  }

  private readonly read = inRounds(async () => {
    const balances = await this.records.balances((name) => name.startsWith(`${this.launch}_`) && name !== this.ownName);
    const withAge = [...balances].map(([name, balance]) => {
      this.learnFrom(balance);
      const known = this.others.get(name);
      const isUnchanged = known && known.worker?.until === balance.worker?.until;
      return [name, { ...balance, seenAt: isUnchanged ? known.seenAt : performance.now() }] as const;
    });
    this.others = new Map(withAge);
  });

  private learnFrom({ largest }: Balance): void {
    for (const [model, call] of Object.entries(largest)) this.noteCall(model, call);
  }

  private readonly write = inRounds(async (): Promise<void> => {
    const reservations = [...this.reservations.values()];
    const balance = { usd: this.ownUsd, reservations, largest: this.largest };
    clearTimeout(this.renewal);
    if (reservations.some(({ mostUsd }) => mostUsd !== undefined))
      this.renewal = setTimeout(() => void this.write().catch(() => undefined), this.leaseMs / 5).unref();
    // A reservation leaves the store only once what was lost under it is there.
    await Promise.all([...this.unwrittenLosses].map((put) => put().then(() => this.unwrittenLosses.delete(put))));
    const worker = { process: this.process, until: Date.now() + this.leaseMs };
    await this.records.putBalance(this.ownName, { ...balance, worker });
  });
}
