/** What the ledgers of a run have written: each worker's balance, and the calls that gave no reply. */
import { z } from "zod";
import { trialId } from "../domain/refs.ts";
import { ProcessIdentity } from "../host/processes.ts";
import { getJson, type Store } from "./store.ts";

const BALANCES = "records/spend/balances";
const LOST_CALLS = "records/spend/lost-calls";

const Place = z.number().int().nonnegative();

/** The attempt that a call is made for, and for an agent's call its number. */
export const CallKey = z.object({
  model: Place,
  program: Place,
  sample: Place,
  round: Place,
  attempt: Place,
  number: Place.optional(),
});
export type CallKey = z.infer<typeof CallKey>;

/** A call that may have been sent, and whose reply is not known to be stored. */
export const Reservation = z.object({
  id: z.string(),
  at: CallKey,
  /** What it counts for if nothing more is heard of it. Null when the price is unknown. */
  usd: z.number().nullable(),
  /** The most that it can cost. Absent once it is no longer in flight. */
  mostUsd: z.number().optional(),
});
export type Reservation = z.infer<typeof Reservation>;

/** The most that one call to a model has cost, and the most tokens that one has written. */
export const LargestCall = z.object({ usd: z.number(), outputTokens: z.number() });
export type LargestCall = z.infer<typeof LargestCall>;

/** One worker's part of one launch. A batch's reservation, and what earlier launches spent, have only `usd`. */
export const Balance = z.object({
  /** For its stored replies and its lost calls. */
  usd: z.number(),
  reservations: z.array(Reservation).default([]),
  /** By the model's place in the run. */
  largest: z.record(z.string(), LargestCall).default({}),
  /** It writes again before `until`, for as long as it lives and has a call in flight. */
  worker: z.object({ process: ProcessIdentity, until: z.number() }).optional(),
});
export type Balance = z.infer<typeof Balance>;

/** A call that gave no reply but may be billed. */
export interface LostCall {
  trial: string;
  /** An estimate. Null when the price is unknown. */
  usd: number | null;
}

export class SpendRecords {
  constructor(private readonly store: Store) {}

  async balances(isWanted: (name: string) => boolean = () => true): Promise<Map<string, Balance>> {
    const names = (await this.store.list(BALANCES)).filter(isWanted);
    const read = async (name: string) => {
      const balance = await getJson(this.store, `${BALANCES}/${name}`, Balance);
      return balance ? [[name, balance] as const] : [];
    };
    return new Map((await Promise.all(names.map(read))).flat());
  }

  putBalance(name: string, balance: z.input<typeof Balance>): Promise<void> {
    return this.store.put(`${BALANCES}/${name}`, JSON.stringify(balance));
  }

  removeBalance(name: string): Promise<void> {
    return this.store.remove(`${BALANCES}/${name}`);
  }

  /** Its name says it all, so that one listing reads a thousand. `part` tells apart several under one reservation. */
  putLostCall({ id, at }: Reservation, part: number, usd: number | null): Promise<void> {
    return this.store.put(`${LOST_CALLS}/${trialId(at)}_${id}_${part}_${usd}`, "");
  }

  async lostCalls(): Promise<(LostCall & { reservation: string })[]> {
    return (await this.store.list(LOST_CALLS)).map((name) => {
      const [trial = "", reservation = "", , usd] = name.split("_");
      return { trial, reservation, usd: Number(usd) >= 0 ? Number(usd) : null };
    });
  }
}
