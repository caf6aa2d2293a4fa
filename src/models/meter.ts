/** The one place where money is spent. Each call is paced, reserved, priced and stored, and is bought only once. */
import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { estimateTokens, type LlmRequest } from "../domain/calls/llm.ts";
import { isHosted, type Model } from "../domain/calls/model.ts";
import type { Reply } from "../domain/records.ts";
import { SingleFlight } from "../host/promises.ts";
import type { Ledger } from "../store/ledger.ts";
import { CallKey } from "../store/spend-records.ts";
import type { Store } from "../store/store.ts";
import { type CallSize, estimateCost, getMostCost } from "./call-estimate.ts";
import { Pacer } from "./pacer.ts";
import { getCost, isPriceAssumed } from "./price.ts";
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
  /** A call has to wait, since those in flight could use up the budget. */
  onWaitForBudget?: (callsInFlight: number) => void;
}

export interface PreparedCall {
  size: CallSize;
  send: (signal: AbortSignal, onLost: OnLost) => Promise<UnpricedReply>;
}

/** How a reply is found, announced and stored. An attempt that makes many calls gives each its own id and record. */
export interface ReplyStorage<Stored> {
  /** The same on every try, and no other call's in any run. */
  id: string;
  /** Its record, if it has been bought before. */
  find(): Promise<Stored | undefined>;
  onPaid(reply: Reply): void;
  /** Returns the record that stands. */
  save(reply: Reply): Promise<Stored>;
}

export interface MeteredCall<Stored> extends ReplyStorage<Stored> {
  at: CallKey;
  /** Does all that can fail for free. Called only if the reply must be bought. */
  prepare(): Promise<PreparedCall>;
  /** Resolves to the function that frees the slot. Absent if the call's step holds one already. */
  takeSlot?(): Promise<() => void>;
}

export class Meter<Stored extends Pick<Reply, "reservation">> {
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
    // Every call in flight listens to it.
    setMaxListeners(0, stopping);
  }

  /** `cancelled` keeps a call from starting. Once started it is paid for, so only the worker's end cuts it short. */
  call(account: Account, call: MeteredCall<Stored>, cancelled: AbortSignal): Promise<Stored> {
    // An agent may make any number of calls at once, which share it.
    setMaxListeners(0, cancelled);
    return this.once(account, call, async () => {
      const prepared = await call.prepare();
      const freeSlot = await call.takeSlot?.();
      return this.buy(account, call, prepared, cancelled).finally(freeSlot);
    });
  }

  /** For an answer that a batch has brought. The batch reserved its money beforehand, so no budget refuses it now. */
  receive(account: Account, call: ReplyStorage<Stored>, answer: UnpricedReply, secs: number): Promise<Stored> {
    return this.once(account, call, async () => {
      const inputTokens = estimateTokens(`${answer.prompt?.system}${answer.prompt?.user}`);
      const reply = { ...(await priceReply(account, answer, { inputTokens, outputTokens: 0 })), secs };
      call.onPaid(reply);
      // The worker's own total is kept in memory too, so a failed write is made good by the next.
      if (account.maxCost !== undefined) await account.ledger.add(reply.costUsd ?? 0).catch(() => undefined);
      return reply;
    });
  }

  private once({ ledger }: Account, call: ReplyStorage<Stored>, obtain: () => Promise<Reply>): Promise<Stored> {
    return this.inFlight.share(call.id, async () => {
      const found = await call.find();
      if (found) {
        // A worker may have died between storing a reply and forgetting it.
        await this.unsaved.forget(call.id);
        return found;
      }
      const waiting = await this.unsaved.find(call.id);
      const reply = waiting ?? (await obtain());
      const stored = await this.save(call, reply, waiting !== undefined);
      const { reservation, costUsd } = reply;
      if (reservation === undefined) return stored;
      // This worker may have been given up for dead, and another's reply stored first.
      const stands = stored.reservation === reservation;
      if (!stands) ledger.markLost(reservation, [costUsd]);
      await ledger.settle(reservation, stands ? (costUsd ?? 0) : 0);
      return stored;
    });
  }

  private async buy(account: Account, call: MeteredCall<Stored>, prepared: PreparedCall, cancelled: AbortSignal) {
    const { ledger } = account;
    const { size, send } = prepared;
    const reservation = await this.reserve(account, call.at, size, cancelled);
    const lost: Parameters<OnLost>[0][] = [];
    const markLost = async () => {
      const estimates = lost.map(({ outputTokens = 0 }) =>
        estimate(account, { ...size, outputTokens: Math.max(outputTokens, size.outputTokens) }),
      );
      ledger.markLost(reservation, await Promise.all(estimates));
    };

    const began = performance.now();
    let answer: UnpricedReply;
    try {
      cancelled.throwIfAborted();
      answer = await send(this.stopping, (usage) => void lost.push(usage));
    } catch (error) {
      await markLost();
      await ledger.settle(reservation);
      throw error;
    }
    const secs = Math.round(performance.now() - began) / 1000;
    const reply: Reply = { ...(await priceReply(account, answer, size)), secs, reservation };
    await markLost();
    ledger.markPaid(reservation, reply.costUsd);
    call.onPaid(reply);
    return reply;
  }

  /** Waits until the budget and the pace allow the call. Returns the id of its reservation. */
  private async reserve(account: Account, at: CallKey, size: CallSize, cancelled: AbortSignal): Promise<string> {
    const { model, modelIndex, store, ledger, maxCost = Infinity, onWaitForBudget = () => undefined } = account;
    for (const id = randomUUID(); ;) {
      await ledger.waitForRoom(maxCost, cancelled, onWaitForBudget);
      // Before the reservation, which a kill during this wait would turn into a lost call.
      if (model.requestsPerMinute) await this.pacer.waitForTurn(store, modelIndex, model.requestsPerMinute, cancelled);
      const usd = await estimate(account, size);
      for (const signal of [cancelled, this.stopping]) signal.throwIfAborted();
      // Nobody bills for a command or a client that has no price.
      if (usd === null && !isHosted(model)) return id;
      const mostUsd = await getMostCost(model, size, await ledger.largestCall(modelIndex));
      if (await ledger.reserveCall({ id, at: CallKey.parse(at), usd, mostUsd }, maxCost)) return id;
    }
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

async function estimate({ model, modelIndex, ledger }: Account, size: CallSize): Promise<number | null> {
  return estimateCost(model, size, await ledger.largestCall(modelIndex)).catch(() => null);
}

/** It never throws, since the reply is paid for. */
async function priceReply(account: Account, answer: UnpricedReply, size: CallSize): Promise<Omit<Reply, "secs">> {
  const { model, modelIndex, ledger } = account;
  const { content, reasoning = "", outputTokens, billedUsd } = answer.response;
  const counted = await getCost(model, answer.response).catch(() => ({ costUsd: null }));
  if (counted.costUsd && outputTokens) ledger.noteCall(modelIndex, { usd: counted.costUsd, outputTokens });
  const costUsd =
    counted.costUsd ?? (await estimate(account, { ...size, outputTokens: estimateTokens(content + reasoning) }));
  if (!costUsd) return { ...answer, ...counted, costUsd };
  const response = {
    ...answer.response,
    ...(counted.costUsd === null && { unreportedUsd: costUsd }),
    ...(billedUsd === undefined && isPriceAssumed(model) && { assumedUsd: costUsd }),
  };
  return { ...answer, ...counted, response, costUsd };
}
