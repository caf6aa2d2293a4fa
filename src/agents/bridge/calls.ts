/** The calls of one start of an agent: its limits, its clock, and paying only once for what it asks twice. */
import pLimit, { type LimitFunction } from "p-limit";
import type { AgentLimits } from "../../domain/agents/agent.ts";
import { type AgentRequest, budgetedUsd, type StoredAnswer } from "../../domain/agents/conversation.ts";
import { roundUsd } from "../../domain/outcome.ts";
import { unlessAborted } from "../../host/promises.ts";
import { AgentClock } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import type { CallLog } from "./call-log.ts";

/** Gives the answer to a stored request once that answer is stored too. One that already is costs nothing. */
export type BuyAnswer = (number: number, request: AgentRequest) => Promise<PaidAnswer>;

export interface PaidAnswer {
  answer: StoredAnswer;
  /** It had to wait for a provider's fault, the run's pace or a worker. */
  heldUp: boolean;
}

/** Further calls wait their turn, so that one agent cannot take a provider's whole rate limit. */
const MOST_IN_FLIGHT = 8;

/** Requests that cost nothing, such as refused ones, still cost the worker time. No working agent comes near these. */
const mostRequests = ({ maxCalls }: AgentLimits): number => 200 + 20 * maxCalls;
const MOST_STORED_BYTES = 256 << 20;

interface PendingCall {
  identity: string;
  /** Nothing, if the agent is stopped first. It never rejects. */
  bought: Promise<PaidAnswer | undefined>;
  /** Aborted once whoever asked last has hung up. */
  hungUp: AbortSignal;
}

export class AgentCalls {
  /** The numbers of the calls that were answered. */
  readonly served: number[] = [];
  stoppedBy?: "max_calls" | "max_cost";
  /** What must interrupt the trial. */
  failure?: { error: unknown };

  readonly clock = new AgentClock();
  private readonly stopping = new AbortController();
  readonly stop: AbortSignal = this.stopping.signal;
  private readonly undelivered = new Set<PendingCall>();
  private readonly inFlight = new Set<Promise<unknown>>();
  private readonly inTurn: LimitFunction;
  private requests = 0;
  private begun = 0;
  private spentUsd = 0;

  constructor(
    private readonly log: CallLog,
    private readonly buy: BuyAnswer,
    private readonly limits: AgentLimits,
  ) {
    // A call's cost is known only afterwards, so under a limit on cost each waits for the one before.
    this.inTurn = pLimit(limits.maxCost === undefined ? MOST_IN_FLIGHT : 1);
  }

  /** Gives nothing if the agent has hung up or is being stopped. */
  async answer(request: AgentRequest, hungUp: AbortSignal): Promise<StoredAnswer | undefined> {
    const identity = fingerprint([request.items, request.fields]);
    const askedBefore = [...this.undelivered].find((call) => call.identity === identity && call.hungUp.aborted);
    const call = askedBefore ?? { identity, hungUp, bought: this.inTurn(() => this.make(request)) };
    call.hungUp = hungUp;
    this.undelivered.add(call);
    // An agent that has hung up waits no longer, so its clock runs although the call goes on.
    this.clock.pause();
    await unlessAborted(call.bought, hungUp).catch(() => undefined);
    this.clock.resume();
    const bought = await call.bought;
    if (hungUp.aborted) return undefined;
    this.undelivered.delete(call);
    return bought?.answer;
  }

  /** For every request, even one that is refused or is not HTTP. */
  countRequest(): void {
    if (++this.requests <= mostRequests(this.limits)) return;
    this.stoppedBy ??= "max_calls";
    this.stopping.abort();
  }

  fail(error: unknown): void {
    this.failure ??= { error };
    this.stopping.abort();
  }

  /** Begins no further call, and waits for those that have begun. Says whether the agent gave up on one that was held up. */
  async close(): Promise<{ gaveUpWaiting: boolean }> {
    this.stopping.abort();
    await Promise.allSettled(this.inFlight);
    const missed = await Promise.all([...this.undelivered].map(({ bought }) => bought));
    return { gaveUpWaiting: missed.some((bought) => bought?.heldUp) };
  }

  private async make(request: AgentRequest): Promise<PaidAnswer | undefined> {
    if (this.stop.aborted) return undefined;
    const limit = this.limitReached();
    if (limit) {
      this.stoppedBy ??= limit;
      await Promise.allSettled(this.inFlight);
      this.stopping.abort();
      return undefined;
    }
    this.begun++;
    const buying = this.enterAndBuy(request).catch((error: unknown) => void this.fail(error));
    this.inFlight.add(buying);
    return buying.finally(() => this.inFlight.delete(buying));
  }

  private async enterAndBuy(asked: AgentRequest): Promise<PaidAnswer> {
    const { number, request } = await this.log.enter(asked);
    const bought = await this.buy(number, request);
    this.served.push(number);
    this.spentUsd += budgetedUsd(bought.answer);
    return bought;
  }

  /** Stored replies count like new ones, and abandoned ones do not: a crash neither gives an agent more, nor takes any. */
  private limitReached(): AgentCalls["stoppedBy"] {
    const { maxCalls, maxCost = Infinity } = this.limits;
    if (this.begun >= maxCalls || this.log.addedBytes > MOST_STORED_BYTES) return "max_calls";
    return roundUsd(this.spentUsd) >= maxCost ? "max_cost" : undefined;
  }
}
