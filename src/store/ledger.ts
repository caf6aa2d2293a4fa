import { randomUUID } from "node:crypto";
import pLimit from "p-limit";
import type { Batch } from "../domain/calls/batch.ts";
import type { Store } from "./store.ts";

type BatchPlace = Pick<Batch, "model" | "number">;

/** Lost calls leave no reply to be summed, so their totals outlast the launch. */
const LOST = "records/spend/lost";

/**
 * What a run has spent, for `--max-cost`. Each worker keeps its own total under its own key, so no write can undo
 * another. Each launch opens a new ledger with the sum of the stored replies, which are the truth.
 */
export class Ledger {
  private readonly folder: string;
  private readonly ownName = randomUUID();
  private readonly oneAtATime = pLimit(1);
  private ownTotal = 0;
  private ownLost = 0;

  constructor(
    private readonly store: Store,
    launch: string,
  ) {
    this.folder = `records/spend/${launch}`;
  }

  add(usd: number): Promise<void> {
    this.ownTotal += usd;
    return this.oneAtATime(() => this.store.put(`${this.folder}/${this.ownName}`, String(this.ownTotal)));
  }

  /** For later launches: `add` counts it in this one. */
  keepLost(usd: number): Promise<void> {
    this.ownLost += usd;
    return this.oneAtATime(() => this.store.put(`${LOST}/${this.ownName}`, String(this.ownLost)));
  }

  /** Counts money that an open batch may yet cost, until it is released. Any worker may do either, any number of times. */
  reserve(batch: BatchPlace, usd: number): Promise<void> {
    return this.store.put(this.reservationKey(batch), String(usd));
  }

  release(batch: BatchPlace): Promise<void> {
    return this.store.remove(this.reservationKey(batch));
  }

  private reservationKey({ model, number }: BatchPlace): string {
    return `${this.folder}/batch-m${model}-${number}`;
  }

  async total(): Promise<number> {
    return (await this.othersIn(this.folder)) + this.ownTotal;
  }

  /** The estimated cost of calls that gave no reply, in every launch. */
  async lost(): Promise<number> {
    return (await this.othersIn(LOST)) + this.ownLost;
  }

  private async othersIn(folder: string): Promise<number> {
    const others = (await this.store.list(folder)).filter((name) => name !== this.ownName);
    const totals = await Promise.all(others.map((name) => this.store.get(`${folder}/${name}`)));
    return totals.reduce((sum, total) => sum + Number(total?.toString() ?? 0), 0);
  }
}
