import { randomUUID } from "node:crypto";
import pLimit from "p-limit";
import type { Store } from "./store.ts";

/**
 * What a run has spent, for `--max-cost`. Each worker keeps its own total under its own key, so no write can undo
 * another. Each launch opens a new ledger with the sum of the stored replies, which are the truth.
 */
export class Ledger {
  private readonly folder: string;
  private readonly ownName = randomUUID();
  private readonly oneAtATime = pLimit(1);
  private ownTotal = 0;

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

  async total(): Promise<number> {
    const others = (await this.store.list(this.folder)).filter((name) => name !== this.ownName);
    const totals = await Promise.all(others.map((name) => this.store.get(`${this.folder}/${name}`)));
    return totals.reduce((sum, total) => sum + Number(total?.toString() ?? 0), this.ownTotal);
  }
}
