/** The bridge: all that an agent can reach from its container. docs/agents/bridge.md describes it. */
import type { AgentAttempt } from "../../domain/agents/agent.ts";
import { type Json, type StoredAnswer, sumAnswers } from "../../domain/agents/conversation.ts";
import { ProviderError } from "../../domain/fault.ts";
import { type Manifest, modelAndProgram } from "../../domain/manifest.ts";
import type { Reply } from "../../domain/records.ts";
import type { AgentLink } from "../../sandbox/sandbox.ts";
import { AgentRecords } from "../../store/agent-records.ts";
import type { AttemptKey, RunRecords } from "../../store/run-records.ts";
import { CallLog } from "./call-log.ts";
import { type BuyAnswer, AgentCalls } from "./calls.ts";
import { BridgeServer } from "./server.ts";

interface BridgePlan {
  run: { manifest: Manifest; records: RunRecords };
  at: AttemptKey;
  buy: BuyAnswer;
  /** Stops the agent, and makes `finish` throw. */
  signal: AbortSignal;
  /** The task, if calls that are stored may have been made with other words for it. */
  rewordedTask?: string;
  /** Stores the agent's files as they are at this call. It is awaited before the call is bought. */
  keepFiles?: (number: number) => Promise<void>;
  /** The call whose files were restored. The agent goes on by sending its request again. */
  resumesAt?: number;
  pingMs?: number;
}

/** The totals are over every call of the attempt, abandoned ones included. */
interface BridgeSummary extends Reply, Pick<AgentAttempt, "calls" | "abandonedCalls" | "served"> {
  stoppedBy?: "max_calls" | "max_cost";
}

export interface Bridge {
  link: AgentLink;
  /** With `resumesAt`: the body of that request. */
  resumeRequest?: Json;
  /** Call it once the agent has ended, in any way. Waits for calls in flight, and throws what must interrupt the trial. */
  finish(): Promise<BridgeSummary>;
}

export async function openBridge({ run, at, buy, signal, rewordedTask, pingMs }: BridgePlan): Promise<Bridge> {
  const { model } = modelAndProgram(run.manifest, at);
  if (model.kind !== "agent") throw new Error(`${model.name} is no agent.`);
  const records = new AgentRecords(run.records.store);
  const calls = new AgentCalls(await CallLog.open(records, at, rewordedTask), buy, model.agent);
  const server = new BridgeServer(calls, model.id, pingMs);

  async function finish(): Promise<BridgeSummary> {
    server.close();
    const { gaveUpWaiting } = await calls.close();
    signal.throwIfAborted();
    if (calls.failure) throw calls.failure.error;
    // The delay was not the agent's doing, so it starts again, and this time the reply is there.
    if (gaveUpWaiting && !calls.stoppedBy) throw new Error("The agent gave up on a call that was held up.");

    const answers = await records.answers(at);
    await requireOneTaken(records, at, answers);
    const { served, stoppedBy } = calls;
    const servedAll = served.length === answers.size && served.every((number, index) => number === index + 1);
    return {
      ...sumAnswers([...answers.values()]),
      stoppedBy,
      calls: answers.size,
      abandonedCalls: answers.size - served.length || undefined,
      served: servedAll ? undefined : served,
    };
  }

  const stop = AbortSignal.any([calls.stop, signal]);
  return { link: { onConnection: (connection) => server.accept(connection), clock: calls.clock, stop }, finish };
}

/** If the provider rejected every request, the model was never asked, so there is nothing to judge it by. */
async function requireOneTaken(records: AgentRecords, at: AttemptKey, answers: Map<number, StoredAnswer>) {
  const all = [...answers.values()];
  const [first] = all;
  if (!first || all.some(({ status, usage }) => status === 200 || usage.finish)) return;
  // They cost nothing, and a resume must ask again: the server may have been put right.
  await Promise.all([...answers.keys()].map((number) => records.removeAnswer(at, number)));
  throw new ProviderError("rejected", `Every call of the agent was rejected: ${first.usage.serverMessage}`);
}
