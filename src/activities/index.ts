/** Every activity, by the task queue that serves it. */
import type { AgentBoxes } from "../agents/boxes.ts";
import type { AgentCallRef, AttemptRef, RunRef, TrialRef } from "../domain/refs.ts";
import type { Grader } from "../grading/grader.ts";
import type { ClientFor } from "../translators/clients.ts";
import { activity, describeStep, step } from "./activity.ts";
import { AgentCaller, runAgent } from "./run-agent.ts";
import { AttemptToGrade } from "./attempt-to-grade.ts";
import { collectBatches } from "./batches/collect.ts";
import { submitBatches } from "./batches/submit.ts";
import { build } from "./build.ts";
import { announceTrivial, check } from "./check.ts";
import { conclude, type ConcludeRef } from "./conclude.ts";
import { allowOneMoreTry } from "./crashes.ts";
import type { OpenRun, WorkerContext } from "./open-runs.ts";
import { plan, planChecks } from "./plan.ts";
import { score } from "./score.ts";
import { test } from "./test.ts";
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
    translate: step(workerContext, "translate", (run, at: AttemptRef, signal) => translate(caller, run, at, signal)),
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
    runAgent: step(workerContext, "translate", (run, at: AttemptRef, signal) =>
      runAgent(caller, boxes, run, at, signal),
    ),
  };
}

/** These need a sandbox. */
export function gradingActivities(workerContext: WorkerContext, grader: Grader) {
  const getGrader = (run: OpenRun) => grader.withPackages(run.manifest.settings);
  const onAttempt =
    (work: (attempt: AttemptToGrade) => Promise<{ ok: boolean }>) =>
    async (run: OpenRun, at: AttemptRef, signal: AbortSignal) =>
      work(new AttemptToGrade(await getGrader(run), run, at, signal));
  return {
    check: step(workerContext, "check", async (run, ref: TrialRef) => check(await getGrader(run), run, ref)),
    build: step(workerContext, "build", onAttempt(build)),
    test: step(workerContext, "test", onAttempt(test)),
    score: step(
      workerContext,
      "score",
      onAttempt((attempt) => score(workerContext, attempt)),
    ),
  };
}

export type Activities = ReturnType<typeof bookkeepingActivities> &
  ReturnType<typeof translatingActivities> &
  ReturnType<typeof agentActivities> &
  ReturnType<typeof gradingActivities>;
