/** The calls of one start of an agent: its limits, its clock, and paying only once for what it asks twice. */
import { isDeepStrictEqual } from "node:util";
import pLimit, { type LimitFunction } from "p-limit";
import type { AgentLimits, StoppedBy } from "../../domain/agents/agent.ts";
import { type AgentRequest, budgetedUsd, type StoredAnswer } from "../../domain/agents/conversation.ts";
import { PROTOCOLS } from "../../domain/agents/protocols/index.ts";
import { ProviderError } from "../../domain/fault.ts";
import { roundUsd } from "../../domain/outcome.ts";
import { unlessAborted } from "../../host/promises.ts";
import { AgentClock } from "../../sandbox/sandbox.ts";
import type { CallLog } from "./call-log.ts";
import { type Dialogue, readDialogue } from "./fit.ts";
import { MainConversation } from "./main-conversation.ts";
import { afterStep, MOST_REPEATS } from "./repeats.ts";

/** Gives the answer to a stored request once that answer is stored too. One that already is costs nothing. */
export type BuyAnswer = (number: number, request: AgentRequest) => Promise<PaidAnswer>;

export interface PaidAnswer {
  answer: StoredAnswer;
  /** It had to wait for a provider's fault, the run's pace or a worker. */
  heldUp: boolean;
}

export interface CallPlan {
  buy: BuyAnswer;
  limits: AgentLimits;
  /** The agent makes no side calls, and has no sub-agents. */
  hasOneConversation: boolean;
  keepFiles?: (number: number, request: AgentRequest) => Promise<void>;
  resumesAt?: number;
}

/** The provider would not take the request, and not for its length or its subject, which are the model's doing. */
export const isRejection = ({ status, usage }: StoredAnswer): boolean => status !== 200 && !usage.finish;

/** The server ended it for no known reason before any tool call, and the agent would take its model to have finished. */
function endsUnexplained({ protocol, tools }: Dialogue, { status, usage, body }: StoredAnswer): boolean {
  if (tools.length === 0 || status !== 200 || usage.finish !== "unknown") return false;
  return PROTOCOLS[protocol].answerTurn(body).toolCalls.length === 0;
}

function brokenOff({ usage }: StoredAnswer): ProviderError {
  const said = usage.serverMessage ?? "did not say that the reply is whole";
  return new ProviderError("rejected", `${MOST_ASKS} times in a row, the server ${said}. A resume asks again.`);
}

/** How often one start of the agent buys a request while `endsUnexplained` holds. */
const MOST_ASKS = 3;

/** Further calls wait their turn, so that one agent cannot take a provider's whole rate limit. */
const MOST_IN_FLIGHT = 8;

/** Requests that cost nothing, such as refused ones, still cost the worker time. No working agent comes near these. */
const mostRequests = ({ maxCalls }: AgentLimits): number => 200 + 20 * maxCalls;
const mostStoredBytes = ({ maxCalls }: AgentLimits): number => (256 << 20) + (256 << 10) * maxCalls;

interface PendingCall {
  request: AgentRequest;
  /** Nothing, if the agent is stopped first. It never rejects. */
  bought: Promise<PaidAnswer | undefined>;
  /** Aborted once whoever asked last has hung up. */
  hungUp: AbortSignal;
}

export class AgentCalls {
  stoppedBy?: Exclude<StoppedBy, "agent" | "timeout_secs">;
  /** The number of the main conversation's last call. */
  lastOfMain?: number;
  /** What must interrupt the trial. */
  failure?: { error: unknown };

  readonly clock = new AgentClock();
  private readonly stopping = new AbortController();
  readonly stop: AbortSignal = this.stopping.signal;
  private readonly undelivered = new Set<PendingCall>();
  private readonly inFlight = new Set<Promise<unknown>>();
  private readonly inTurn: LimitFunction;
  private readonly main: MainConversation;
  private requests = 0;
  private begun: number;
  private keptAt: number;
  private lastAnswer?: { at: number; wasRejected: boolean };

  constructor(
    private readonly log: CallLog,
    private readonly plan: CallPlan,
  ) {
    this.main = new MainConversation(plan.hasOneConversation);
    this.begun = log.progress.served.length;
    this.keptAt = plan.resumesAt ?? 0;
    // A call's cost is known only afterwards, so under a limit on cost each waits for the one before.
    this.inTurn = pLimit(plan.limits.maxCost === undefined ? MOST_IN_FLIGHT : 1);
  }

  /** Gives nothing if the agent has hung up or is being stopped. */
  async answer(request: AgentRequest, hungUp: AbortSignal): Promise<StoredAnswer | undefined> {
    const askedBefore = [...this.undelivered].find(
      (call) => call.hungUp.aborted && isDeepStrictEqual(call.request, request),
    );
    const call = askedBefore ?? { request, hungUp, bought: this.inTurn(() => this.make(request)) };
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
    if (++this.requests <= mostRequests(this.plan.limits)) return;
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
    const tookMs = this.lastAnswer ? performance.now() - this.lastAnswer.at : 0;
    const dialogue = readDialogue(asked);
    const isMain = this.main.includes(dialogue);
    const isAlone = this.inFlight.size === 0 && this.inTurn.pendingCount === 0;
    // After a rejection a resume goes back to the rejected call, so that rejections use up no limit.
    const isSafePoint = isMain && isAlone && !this.lastAnswer?.wasRejected && this.plan.keepFiles !== undefined;
    let call = await this.log.enter(asked, isSafePoint, dialogue);
    if (isSafePoint && call.progress && call.number > this.keptAt) {
      this.keptAt = call.number;
      await this.plan.keepFiles?.(call.number, asked);
    }

    let bought = await this.plan.buy(call.number, call.request);
    for (let asks = 1; endsUnexplained(dialogue, bought.answer); asks++) {
      if (asks % MOST_ASKS === 0) {
        if (await this.isServersHabit(dialogue)) break;
        if (this.log.isNew(call.number)) throw brokenOff(bought.answer);
      }
      call = await this.log.enter(asked, false, dialogue);
      bought = await this.plan.buy(call.number, call.request);
    }
    const { answer } = bought;
    const { progress } = this.log;
    const reply = PROTOCOLS[asked.protocol].answerTurn(answer.body);
    call.onAnswer?.(answer.body);
    progress.served.push(call.number);
    progress.spentUsd += budgetedUsd(answer);
    // Calls side by side may be samples of one question.
    if (isAlone) progress.repeats = afterStep(progress.repeats, dialogue.news, reply, tookMs);
    if (isMain) {
      this.main.answeredWith(reply);
      this.lastOfMain = call.number;
    }
    this.lastAnswer = { at: performance.now(), wasRejected: isRejection(answer) };
    return bought;
  }

  /** Some servers end every reply for no known reason, even one that is plainly whole. */
  private async isServersHabit({ protocol }: Dialogue): Promise<boolean> {
    const callsTool = ({ body }: StoredAnswer) => PROTOCOLS[protocol].answerTurn(body).toolCalls.length > 0;
    return (await this.log.answers()).some((answer) => answer.usage.finish === "unknown" && callsTool(answer));
  }

  /** Stored replies count like new ones, and abandoned ones do not: a crash neither gives an agent more, nor takes any. */
  private limitReached(): AgentCalls["stoppedBy"] {
    const { limits } = this.plan;
    const { storedBytes, spentUsd, repeats } = this.log.progress;
    if (this.begun >= limits.maxCalls || storedBytes > mostStoredBytes(limits)) return "max_calls";
    if (roundUsd(spentUsd) >= (limits.maxCost ?? Infinity)) return "max_cost";
    return repeats.count >= MOST_REPEATS ? "repeating" : undefined;
  }
}
