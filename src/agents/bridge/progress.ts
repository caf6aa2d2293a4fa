/** How far an attempt has come. It is stored with each request that can be resumed from, so no other need be read. */
import type { Repeats, StoredProgress } from "../../domain/agents/conversation.ts";

export class AttemptProgress {
  /** The numbers of the calls that were answered, in order. */
  readonly served: number[];
  spentUsd: number;
  storedBytes: number;
  repeats: Repeats;

  constructor(stored?: StoredProgress) {
    this.served = stored?.served.flatMap(([first, length]) => Array.from({ length }, (_, at) => first + at)) ?? [];
    this.spentUsd = stored?.spentUsd ?? 0;
    this.storedBytes = stored?.storedBytes ?? 0;
    this.repeats = stored?.repeats ?? { count: 0, recent: [] };
  }

  toStored(): StoredProgress {
    const served: StoredProgress["served"] = [];
    for (const number of this.served) {
      const stretch = served.at(-1);
      if (stretch && stretch[0] + stretch[1] === number) stretch[1]++;
      else served.push([number, 1]);
    }
    return { served, spentUsd: this.spentUsd, storedBytes: this.storedBytes, repeats: this.repeats };
  }
}
