/** Buys the calls that an agent makes. */
import { setTimeout as sleep } from "node:timers/promises";
import { Context } from "@temporalio/activity";
import type { BuyAnswer } from "../agents/bridge/calls.ts";
import { type AgentRequest, StoredAnswer } from "../domain/agents/conversation.ts";
import { estimateTokens } from "../domain/calls/llm.ts";
import { GivenUp, messageOf, WrongWorker } from "../domain/fault.ts";
import { modelAndProgram } from "../domain/manifest.ts";
import type { Reply } from "../domain/records.ts";
import { type AgentCallRef, attemptId, type AttemptRef, type Interruption } from "../domain/refs.ts";
import { unlessAborted } from "../host/promises.ts";
import { Meter, type MeteredCall, type PreparedCall } from "../models/meter.ts";
import type { Relay } from "../models/relay/index.ts";
import { findReplyLimit } from "../models/reply-limit.ts";
import { openUnsavedReplyStore } from "../models/unsaved-replies.ts";
import type { ClientFor } from "../translators/clients.ts";
import { describeStep } from "./activity.ts";
import type { OpenRun, WorkerContext } from "./open-runs.ts";
import { decideRetry, Failures } from "./retry-policy.ts";
import { announceCall, getAccount } from "./translate.ts";

/** Storing a call, and handing it to another worker, take far less. */
const HELD_UP_SECS = 3;

type WithClient = Pick<Context, "client">;

/** The agent's own worker buys a call if it has the model's key, and otherwise one that has. */
export class AgentCaller {
  private readonly meter: Meter<StoredAnswer>;

  /** `clientFor` is absent on a worker that makes no model calls. */
  constructor(
    readonly workerContext: WorkerContext,
    private readonly clientFor?: ClientFor,
  ) {
    this.meter = new Meter(openUnsavedReplyStore(), workerContext.stopping);
  }

  /** For the bridge. The activity's context is taken now, since the agent's requests arrive outside it. */
  buyer(run: OpenRun, at: AttemptRef, signal: AbortSignal, context: WithClient = Context.current()): BuyAnswer {
    return async (number, request) => {
      const ref = { ...at, number };
      const began = performance.now();
      const answer = await this.waitingOutFaults(run, at, signal, () =>
        this.buyHere(run, ref, signal, request).catch((error: unknown) => {
          if (error instanceof WrongWorker) return buyElsewhere(context, run, ref, signal);
          throw error;
        }),
      );
      return { answer, heldUp: (performance.now() - began) / 1000 > answer.secs + HELD_UP_SECS };
    };
  }

  /** One try. `known` spares reading the request back from the store. */
  buyHere(run: OpenRun, ref: AgentCallRef, signal: AbortSignal, known?: AgentRequest): Promise<StoredAnswer> {
    const { model, info } = modelAndProgram(run.manifest, ref);
    const call: MeteredCall<StoredAnswer> = {
      id: `${attemptId(ref)}/${ref.number}`,
      at: ref,
      takeSlot: () => run.callSlots(ref).acquire(0, signal),
      find: () => run.agents.answer(ref, ref.number),
      prepare: async () => {
        const relay = this.clientFor?.(model, await run.program(info.hash)).relay;
        if (!relay) throw new WrongWorker(`This worker cannot call ${model.name}.`);
        return prepareCall(relay, known ?? (await run.agents.request(ref, ref.number)));
      },
      onPaid: (reply) => announceCall(this.workerContext, run, ref, reply),
      save: (reply) => run.agents.putAnswer(ref, ref.number, toStoredAnswer(reply)),
    };
    return this.meter.call(getAccount(this.workerContext, run, ref.model, model), call, signal);
  }

  /** By the same rules as any activity, but in place: were Temporal to try again, the agent would have to start anew. */
  private async waitingOutFaults<T>(run: OpenRun, at: AttemptRef, signal: AbortSignal, work: () => Promise<T>) {
    for (let failures = Failures.parse({}); ;) {
      const began = performance.now();
      try {
        return await work();
      } catch (error) {
        if (error instanceof GivenUp || signal.aborted || this.workerContext.stopping.aborted) throw error;
        const decision = decideRetry(error, failures, performance.now() - began);
        if ("giveUp" in decision) throw new GivenUp({ cause: decision.giveUp, message: messageOf(error) });
        failures = decision.failures;
        const step = describeStep(run, at, "translate");
        const secs = decision.retryInMs / 1000;
        this.workerContext.emit({ type: "step_waiting", ...step, reason: messageOf(error), secs }, run);
        await sleep(decision.retryInMs, undefined, { signal: AbortSignal.any([signal, this.workerContext.stopping]) });
        this.workerContext.emit({ type: "step_started", ...step }, run);
      }
    }
  }
}

/** The meter knows a reply as text. An agent's is short, for the most part. */
function prepareCall(relay: Relay, request: AgentRequest): PreparedCall {
  const inputTokens = estimateTokens(JSON.stringify(request));
  return {
    size: { inputTokens, outputTokens: 0, askedLimit: findReplyLimit(request.fields) },
    async send(signal, onLost) {
      const { status, body, usage } = await relay.send(request, { signal, onLost });
      const free = status === 200 ? {} : { inputTokens: 0, outputTokens: 0 };
      return { response: { ...free, ...usage, content: JSON.stringify({ status, body }) } };
    },
  };
}

function toStoredAnswer({ response: { content, ...usage }, ...reply }: Reply): StoredAnswer {
  return StoredAnswer.parse({ ...(JSON.parse(content) as object), ...reply, usage });
}

/** The request and its answer travel through the store, so the workflow's history holds neither. */
async function buyElsewhere({ client }: WithClient, run: OpenRun, ref: AgentCallRef, signal: AbortSignal) {
  signal.throwIfAborted();
  const workflow = await client.workflow.start<(ref: AgentCallRef) => Promise<Interruption | undefined>>("agentCall", {
    args: [ref],
    taskQueue: ref.run.queue,
    // An agent that starts again after a crash joins the call that it had in flight.
    workflowId: `${attemptId(ref)}/call-${ref.number}/${ref.run.launch}`,
    workflowIdConflictPolicy: "USE_EXISTING",
    // Nobody cancels it if the agent's worker dies. One that is still wanted by then is started again.
    workflowExecutionTimeout: "1 day",
  });
  const interruption = await unlessAborted(workflow.result(), signal).catch(async (error: unknown) => {
    if (signal.aborted) await workflow.cancel().catch(() => undefined);
    throw error;
  });
  if (interruption) throw new GivenUp(interruption);
  const answer = await run.agents.answer(ref, ref.number);
  if (!answer) throw new Error(`The answer to call ${ref.number} is missing from ${run.records.store.location}.`);
  return answer;
}
