/** Every activity, by the task queue that serves it. */
import type { AgentBoxes } from "../agents/boxes.ts";
import type { AgentCallRef, AttemptRef, RunRef, TrialRef } from "../domain/refs.ts";
import type { Grader } from "../grading/grader.ts";
import type { ClientFor } from "../translators/clients.ts";
import { activity, describeStep, inCallSlot, step, unlessStopped, wouldGiveUp } from "./activity.ts";
import { AgentCaller } from "./agent-caller.ts";
import { runAgent } from "./run-agent.ts";
import { collectBatches } from "./batches/collect.ts";
import { submitBatches } from "./batches/submit.ts";
import { build, scoreStep, test } from "./grade.ts";
import { announceTrivial, check } from "./check.ts";
import { conclude, type ConcludeRef } from "./conclude.ts";
import { allowOneMoreTry } from "./crashes.ts";
import type { WorkerContext } from "./open-runs.ts";
import { plan, planChecks } from "./plan.ts";
import { createModelCaller, translate } from "./translate.ts";

/** These only read and write records. Every worker takes them. */
export function bookkeepingActivities(workerContext: WorkerContext) {
  return {
    planChecks: activity(workerContext, planChecks),
    announceTrivial: activity(workerContext, (run) => announceTrivial(workerContext, run)),
    plan: activity(workerContext, plan),
    conclude: activity(workerContext, (run, ref: ConcludeRef) => conclude(workerContext, run, ref)),
    endLaunch: activity(workerContext, (run) => allowOneMoreTry(run.records)),
  };
}

type ModelRef = { run: RunRef; model: number };

/** These need the models' keys. */
export function translatingActivities(workerContext: WorkerContext, clientFor: ClientFor) {
  const caller = createModelCaller(workerContext, clientFor);
  const agentCaller = new AgentCaller(workerContext, clientFor);
  return {
    translate: step(
      workerContext,
      "translate",
      (run, at: AttemptRef, signal) => translate(caller, run, at, signal),
      inCallSlot,
    ),
    submitBatches: activity(workerContext, (run, { model }: ModelRef, signal) =>
      submitBatches(caller, run, model, signal),
    ),
    collectBatches: activity(workerContext, (run, { model }: ModelRef) => collectBatches(caller, run, model)),
    // It returns nothing, which keeps the answer out of the history.
    buyAgentCall: activity(
      workerContext,
      async (run, ref: AgentCallRef, signal) => void (await agentCaller.buyHere(run, ref, signal)),
      (run, ref) => describeStep(run, ref, "translate"),
    ),
  };
}

/** It needs a sandbox. Without the model's key, it leaves the agent's calls to a worker that has it. */
export function agentActivities(workerContext: WorkerContext, boxes: AgentBoxes, clientFor?: ClientFor) {
  const caller = new AgentCaller(workerContext, clientFor);
  return {
    // It holds no call slot: each of the agent's calls takes its own.
    runAgent: step(
      workerContext,
      "translate",
      (run, at: AttemptRef, signal, onProgress) => runAgent({ caller, boxes, run, at, signal, onProgress }),
      unlessStopped,
    ),
  };
}

/** These need a sandbox. */
export function gradingActivities(workerContext: WorkerContext, grader: Grader) {
  const score = scoreStep((error) => wouldGiveUp(workerContext, error) !== undefined);
  return {
    check: step(workerContext, "check", (run, ref: TrialRef) => check(grader, run, ref)),
    build: step(workerContext, "build", (run, at: AttemptRef, signal) => build(grader, run, at, signal)),
    test: step(workerContext, "test", (run, at: AttemptRef, signal) => test(grader, run, at, signal)),
    score: step(workerContext, "score", (run, at: AttemptRef, signal) => score(grader, run, at, signal)),
  };
}

export type Activities = ReturnType<typeof bookkeepingActivities> &
  ReturnType<typeof translatingActivities> &
  ReturnType<typeof agentActivities> &
  ReturnType<typeof gradingActivities>;
