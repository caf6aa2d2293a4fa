/** The bridge: all that an agent can reach from its container. docs/agents.md describes it. */
import { type AgentAttempt, limitsFor } from "../../domain/agents/agent.ts";
import { type AgentRequest, type Json, type StoredAnswer, sumAnswers } from "../../domain/agents/conversation.ts";
import { PROTOCOLS } from "../../domain/agents/protocols/index.ts";
import { ProviderError } from "../../domain/fault.ts";
import { type Manifest, modelAndProgram } from "../../domain/manifest.ts";
import type { Reply } from "../../domain/records.ts";
import type { AgentLink } from "../../sandbox/sandbox.ts";
import { AgentRecords } from "../../store/agent-records.ts";
import type { AttemptKey, RunRecords } from "../../store/run-records.ts";
import { CallLog } from "./call-log.ts";
import { type BuyAnswer, AgentCalls, isRejection } from "./calls.ts";
import type { Restart } from "./earlier-calls.ts";
import { BridgeServer } from "./server.ts";

export interface BridgePlan extends Restart {
  run: { manifest: Manifest; records: RunRecords };
  at: AttemptKey;
  buy: BuyAnswer;
  /** Stops the agent, and makes `finish` throw. */
  signal: AbortSignal;
  /** Stores the agent's files as they are at this call. It is awaited before the call is bought. */
  keepFiles?: (number: number, request: AgentRequest) => Promise<void>;
  pingMs?: number;
}

/** The totals are over every call of the attempt, abandoned ones included. */
interface BridgeSummary extends Reply, Pick<AgentAttempt, "calls" | "abandonedCalls" | "served"> {
  stoppedBy?: AgentCalls["stoppedBy"];
}

export interface Bridge {
  link: AgentLink;
  /** With `resumesAt`: the body of that request. */
  resumeRequest?: Json;
  /** What the agent spoke before it was interrupted. */
  storedProtocol?: AgentRequest["protocol"];
  /** Call it once the agent has ended, in any way. Waits for calls in flight, and throws what must interrupt the trial. */
  finish(): Promise<BridgeSummary>;
}

export async function openBridge(plan: BridgePlan): Promise<Bridge> {
  const { run, at, signal, pingMs } = plan;
  const { model, info } = modelAndProgram(run.manifest, at);
  if (model.kind !== "agent") throw new Error(`${model.name} is no agent.`);
  const records = new AgentRecords(run.records.store);
  const log = await CallLog.open(records, at, plan);
  const limits = limitsFor(model.agent, info);
  const calls = new AgentCalls(log, { ...plan, limits, hasOneConversation: model.agent.preset === "built-in" });
  const server = new BridgeServer(calls, model.id, pingMs);

  async function finish(): Promise<BridgeSummary> {
    server.close();
    const { gaveUpWaiting } = await calls.close();
    signal.throwIfAborted();
    if (calls.failure) throw calls.failure.error;
    // The delay was not the agent's doing, so it starts again, and this time the reply is there.
    if (gaveUpWaiting && !calls.stoppedBy) throw new Error("The agent gave up on a call that was held up.");

    const answers = await records.answers(at);
    const served = log.progress.served.filter((number) => answers.has(number));
    await requireLastCallAccepted(records, at, answers, served, calls.lastOfMain);
    const total = sumAnswers([...answers.values()]);
    // An agent that could not get past its model's window, or a refusal, failed for that reason.
    const last = answers.get(served.at(-1) ?? 0);
    if (last && last.status !== 200) total.response.finish = last.usage.finish;
    const servedAll = served.length === answers.size && served.every((number, index) => number === index + 1);
    return {
      ...total,
      stoppedBy: calls.stoppedBy,
      calls: answers.size,
      abandonedCalls: answers.size - served.length || undefined,
      served: servedAll ? undefined : served,
    };
  }

  const stop = AbortSignal.any([calls.stop, signal]);
  const link: AgentLink = { onConnection: (connection) => server.accept(connection), clock: calls.clock, stop };
  return { link, resumeRequest: log.resumed && toBody(log.resumed), storedProtocol: log.storedProtocol, finish };
}

const toBody = ({ protocol, items, fields }: AgentRequest): Json => ({
  ...fields,
  [PROTOCOLS[protocol].conversation]: items,
});

/** An agent that ended on a rejected call was cut short by its provider, so its model cannot be judged by what is left. */
async function requireLastCallAccepted(
  records: AgentRecords,
  at: AttemptKey,
  answers: Map<number, StoredAnswer>,
  served: number[],
  lastOfMain?: number,
): Promise<void> {
  const rejection = (number?: number) => {
    const answer = answers.get(number ?? 0);
    return answer && isRejection(answer) ? answer : undefined;
  };
  const last = rejection(served.at(-1)) ?? rejection(lastOfMain);
  if (!last) return;
  // They cost nothing, and a resume must ask again: the server may have been put right.
  const lastTaken = served.findLastIndex((number) => !rejection(number));
  const again = served.filter((number, index) => index > lastTaken || (number === lastOfMain && rejection(number)));
  await Promise.all(again.map((number) => records.removeAnswer(at, number)));
  throw new ProviderError("rejected", `The agent's last call was rejected: ${last.usage.serverMessage}`);
}
