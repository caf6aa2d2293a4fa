/** The one place where money is spent. Each call is paced, budgeted, priced and stored, and is bought only once. */
import { setTimeout as sleep } from "node:timers/promises";
import pLimit, { type LimitFunction } from "p-limit";
import { BudgetSpent } from "../domain/fault.ts";
import type { LlmRequest } from "../domain/calls/llm.ts";
import type { Model } from "../domain/calls/model.ts";
import type { Reply } from "../domain/records.ts";
import { SingleFlight } from "../host/promises.ts";
import type { Ledger } from "../store/ledger.ts";
import type { Store } from "../store/store.ts";
import { budgetedCost, getCost } from "./price.ts";
import { UnsavedReplies } from "./unsaved-replies.ts";

/** Storing a paid reply is not left to Temporal alone, whose database may be on the disk that has just filled up. */
const STORE_TRIES = 20;

/** A reply before it is timed and priced. */
export type UnpricedReply = Pick<Reply, "prompt" | "response" | "timedOut">;

type OnLost = NonNullable<LlmRequest["onLost"]>;

/** Whom calls are charged to: one model of one run. */
export interface Account {
  model: Model;
  /** Its place in the run's list of models. */
  modelIndex: number;
  /** The run's, through which workers share the pace. */
  store: Store;
  ledger: Ledger;
  maxCost?: number;
}

/** The meter knows nothing of attempts: one that makes many calls gives each its own id and record. */
export interface MeteredCall<Stored> {
  /** The same on every try, and no other call's in any run. */
  id: string;
  /** Its record, if it has been bought before. */
  find(): Promise<Stored | undefined>;
  /** Does all that can fail for free, and returns what sends the request. Called only if it must be bought. */
  prepare(): Promise<(signal: AbortSignal, onLost: OnLost) => Promise<UnpricedReply>>;
  onPaid(reply: Reply): void;
  /** Returns the record that stands. */
  save(reply: Reply): Promise<Stored>;
}

/** As much of a call as finds, announces and stores its reply. */
export type ReplyStorage<Stored> = Omit<MeteredCall<Stored>, "prepare">;

export class Meter<Stored> {
  private readonly pacer = new Pacer();
  private readonly unsaved: UnsavedReplies;
  /** Temporal may give a call up for dead and send it again. On the same worker the second then joins the first. */
  private readonly inFlight = new SingleFlight<Stored>();

  /** `disk` is the worker's own, for replies that a run's store will not take. */
  constructor(
    disk: Store,
    private readonly stopping: AbortSignal,
  ) {
    this.unsaved = new UnsavedReplies(disk);
  }

  /** `cancelled` keeps a call from starting. Once started it is paid for, so only the worker's end cuts it short. */
  call(account: Account, call: MeteredCall<Stored>, cancelled: AbortSignal): Promise<Stored> {
    return this.once(call, () => this.buy(account, call, cancelled));
  }

  /** For an answer that a batch has brought. The batch reserved its money beforehand, so no budget refuses it now. */
  receive(account: Account, call: ReplyStorage<Stored>, answer: UnpricedReply, secs: number): Promise<Stored> {
    return this.once(call, () => charge(account, call, answer, secs));
  }

  private once(call: ReplyStorage<Stored>, obtain: () => Promise<Reply>): Promise<Stored> {
    return this.inFlight.share(call.id, async () => {
      const stored = await call.find();
      if (stored) {
        // A worker may have died between storing a reply and forgetting it.
        await this.unsaved.forget(call.id);
        return stored;
      }
      const waiting = await this.unsaved.find(call.id);
      const reply = waiting ?? (await obtain());
      return this.save(call, reply, waiting !== undefined);
    });
  }

  private async buy(account: Account, call: MeteredCall<Stored>, cancelled: AbortSignal): Promise<Reply> {
    const { model, modelIndex, store, ledger, maxCost } = account;
    const send = await call.prepare();
    if (model.requestsPerMinute) await this.pacer.waitForTurn(store, modelIndex, model.requestsPerMinute, cancelled);
    if (maxCost !== undefined && (await ledger.total()) >= maxCost) {
      const lost = await ledger.lost();
      const counting = lost > 0 ? `, counting about $${lost.toPrecision(2)} for calls that gave no reply` : "";
      throw new BudgetSpent(`--max-cost ${maxCost} is reached${counting}`);
    }
    cancelled.throwIfAborted();

    const began = performance.now();
    const charges: Promise<unknown>[] = [];
    const onLost: OnLost = (usage) => void charges.push(chargeLost(account, usage).catch(() => undefined));
    const answer = await send(this.stopping, onLost).finally(() => Promise.all(charges));
    const secs = Math.round(performance.now() - began) / 1000;
    return charge(account, call, answer, secs);
  }

  private async save(call: ReplyStorage<Stored>, reply: Reply, wasWaiting: boolean): Promise<Stored> {
    for (let tries = 1; ; tries++) {
      try {
        const stored = await call.save(reply);
        if (wasWaiting || tries > 1) await this.unsaved.forget(call.id);
        return stored;
      } catch (error) {
        if (tries === 1) await this.unsaved.keep(call.id, reply);
        if (tries === STORE_TRIES) throw error;
        await sleep(500, undefined, { signal: this.stopping });
      }
    }
  }
}

async function charge(
  account: Account,
  call: ReplyStorage<unknown>,
  answer: UnpricedReply,
  secs: number,
): Promise<Reply> {
  const { model, ledger, maxCost } = account;
  const cost = await getCost(model, answer.response).catch(() => ({ costUsd: null }));
  const reply = { ...answer, secs, ...cost };
  call.onPaid(reply);
  // The worker's own total is kept in memory too, so a failed write is made good by the next.
  if (maxCost !== undefined) await ledger.add(await budgetedCost(model, reply)).catch(() => undefined);
  return reply;
}

/** It is kept even with no budget, since a resume may bring one. */
async function chargeLost({ model, ledger, maxCost }: Account, usage: Parameters<OnLost>[0]): Promise<void> {
  const { costUsd } = await getCost(model, { content: "", ...usage });
  if (costUsd) await Promise.all([ledger.keepLost(costUsd), maxCost !== undefined && ledger.add(costUsd)]);
}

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
