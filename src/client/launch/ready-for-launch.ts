import { randomUUID } from "node:crypto";
import { rm } from "node:fs/promises";
import { budgetedUsd } from "../../domain/agents/conversation.ts";
import { isOpen } from "../../domain/calls/batch.ts";
import { sum } from "../../domain/lists.ts";
import { callsModel, modelAndProgram } from "../../domain/manifest.ts";
import { isBrokenOff, standingAttempt } from "../../domain/outcome.ts";
import { type RunRef, trialId, WORKFLOWS_VERSION } from "../../domain/refs.ts";
import { isFinished } from "../../domain/result.ts";
import { budgetedCost } from "../../models/price.ts";
import { getReportPath, type Run } from "../../runs/run.ts";
import { AgentRecords } from "../../store/agent-records.ts";
import { BatchRecords } from "../../store/batch-records.ts";
import { Ledger } from "../../store/ledger.ts";
import { readLostCalls } from "../../store/lost-calls.ts";
import { readTrials, type Trial } from "../../store/results.ts";
import { clusterHeartbeatSecs, clusterIsNamed } from "../../worker/cluster.ts";

export const shortId = (): string => randomUUID().slice(0, 8);

/** How one launch's workflows and steps find the run. */
export function createRunRef({ manifest, records }: Run, queue: string): RunRef {
  const { id, name, models, pace } = manifest;
  const calls = sum(models.map(({ concurrency }) => concurrency ?? pace.concurrency));
  // Steps that wait for a slot beat too, and a run's own server shares the cores with the builds.
  const heartbeatSecs = clusterIsNamed() || calls > 50 ? clusterHeartbeatSecs() : undefined;
  const { location } = records.store;
  return { id, name, location, launch: shortId(), version: WORKFLOWS_VERSION, queue, heartbeatSecs };
}

/**
 * Brings the store up to date for a new workflow, and returns its trials. They are read here and no earlier: another
 * process may have worked on the run while this one was setting up, and the budget must count what it spent.
 */
export async function readyForLaunch(run: Run, ref: RunRef): Promise<Trial[]> {
  const { records, manifest } = run;
  await records.putManifest(manifest);
  const trials = await readTrials(records, manifest);
  // First, since nothing else will say which trials were in error.
  await queueForRetry(run, trials);
  const inError = trials.filter(({ result }) => result.status === "error");
  await records.throttled.map(inError, async (trial) => {
    await setAsideIfBrokenOff(run, trial);
    trial.result = { ...trial.result, status: "pending", error: undefined };
    return records.putResult(trial.key, trial.result);
  });
  const unmeasured = trials.filter(({ result }) => result.measuring_failed);
  await records.throttled.map(unmeasured, (trial) => reopenScoring(run, trial));
  await rm(getReportPath(run), { force: true });
  if (manifest.pace.maxCost !== undefined) {
    const costs = await records.throttled.map(trials, (trial) => spentOn(run, trial));
    const ledger = new Ledger(records.store, ref.launch);
    // Whatever an earlier launch still has in flight is spent too.
    const lost = await readLostCalls(records, manifest, () => true);
    await ledger.add(sum(costs) + sum(lost.map(({ usd }) => usd ?? 0)));
    const batches = await new BatchRecords(records).ofRun(manifest);
    for (const batch of batches.filter(isOpen)) await ledger.reserve(batch, batch.reservedUsd);
  }
  return trials;
}

/** The latest errors go to the back, so even those that stop their model cannot keep another trial from its turn. */
async function queueForRetry({ records }: Run, trials: Trial[]): Promise<void> {
  const open = trials.filter(({ result }) => !isFinished(result));
  const statuses = new Map(open.map(({ key, result }) => [trialId(key), result.status]));
  const earlier = await records.retryOrder();
  const stillWaiting = earlier.filter((id) => statuses.get(id) === "pending");
  const inError = [...statuses.keys()].filter((id) => statuses.get(id) === "error");
  if (earlier.length + inError.length > 0) await records.putRetryOrder([...stillWaiting, ...inError]);
}

/** The trial would otherwise find that reply, and end in the same error at every resume. */
async function setAsideIfBrokenOff({ records, manifest }: Run, { key, result }: Trial): Promise<void> {
  if (result.attempts === 0 || !callsModel(manifest, modelAndProgram(manifest, key).model)) return;
  const last = (await records.attempts(key)).at(-1);
  if (last && isBrokenOff(last.reply)) await records.setReplyAside({ ...key, ...last }, last.reply);
}

/** The trial's other steps will find their records, so it ends as before and only its score is new. */
async function reopenScoring({ records }: Run, trial: Trial): Promise<void> {
  const last = standingAttempt(await records.attempts(trial.key));
  if (last) await records.removeScore({ ...trial.key, ...last });
  trial.result = { ...trial.result, status: "pending", measuring_failed: undefined };
  await records.putResult(trial.key, trial.result);
}

async function spentOn({ records, manifest }: Run, { key, result }: Trial): Promise<number> {
  if (result.cost_usd !== null) return result.cost_usd;
  const { model } = modelAndProgram(manifest, key);
  if (model.kind === "agent") return sum((await new AgentRecords(records.store).answersOfTrial(key)).map(budgetedUsd));
  const costs = await Promise.all((await records.attempts(key)).map(({ reply }) => budgetedCost(model, reply)));
  return sum(costs);
}
