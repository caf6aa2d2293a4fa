/** `bench cancel`: stops a run's workflow, ends its batches at their providers, and stores what they had finished. */
import { setTimeout as sleep } from "node:timers/promises";
import { type BatchedModel, openBatchedModel } from "../../../activities/batches/batched-model.ts";
import { collectIfEnded, identify } from "../../../activities/batches/collect.ts";
import { OpenRun } from "../../../activities/open-runs.ts";
import { createModelCaller, type ModelCaller } from "../../../activities/translate.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { type Batch, batchedModels, isOpen } from "../../../domain/calls/batch.ts";
import type { Notify, RunEvent } from "../../../domain/events.ts";
import { messageOf, UsageError } from "../../../domain/fault.ts";
import { counted } from "../../../domain/text/display.ts";
import { batchTiming } from "../../../models/batches/batch-api.ts";
import { appendToLog } from "../../../runs/event-log.ts";
import { findRun, type Run } from "../../../runs/run.ts";
import { requireTrust, type TrustOptions } from "../../../runs/trust.ts";
import { type ClientSettings, clientsFor } from "../../../translators/clients.ts";
import { clusterIsNamed } from "../../../worker/cluster.ts";
import { liveOwner } from "../../launch/owner.ts";
import { shortId } from "../../launch/ready-for-launch.ts";
import { connectToRunServer } from "../../temporal/find-server.ts";
import type { Action } from "../flags.ts";
import { say } from "../terminal/terminal.ts";

/** Workers hear of a cancellation with their next heartbeat. */
const WORKERS_HEAR_MS = 5000;
/** OpenAI takes up to ten minutes to cancel. */
const LONGEST_WAIT_MS = 15 * 60_000;
const POLL_MS = 3000;

export const action: Action = async ([given = ""], flags) => {
  const options = await resolveOptions(flags);
  const run = await findRun(given, options);
  // An owner's own server may die or end at any moment. It is asked again below.
  const askOwner = () => cancelWorkflow(run).catch(() => false);
  let cancelled = (await liveOwner(run.folder)) ? await askOwner() : await cancelWorkflow(run);
  // A process that owns the run may not have launched its workflow yet, and takes a moment to let go.
  const deadline = Date.now() + 30_000;
  for (;;) {
    const owner = await liveOwner(run.folder);
    if (!owner) break;
    if (Date.now() > deadline) {
      throw new UsageError(`Process ${owner.process.pid} on ${owner.process.machine} has the run. Stop it there.`);
    }
    cancelled ||= await askOwner();
    await sleep(200);
  }
  const hint = clusterIsNamed() ? "" : " If it runs on a cluster, set TEMPORAL_ADDRESS.";
  if (!cancelled) say(`${run.manifest.name} is not running.${hint}`);

  const usesBatches = batchedModels(run.manifest).length > 0;
  // A worker that was about to send a batch must first have done so, or have heard that the run is over.
  if (usesBatches && cancelled && clusterIsNamed()) await sleep(WORKERS_HEAR_MS);
  const batches = usesBatches ? await cancelBatches(run, options, say) : { found: 0, left: 0 };
  if (batches.left > 0) {
    say(`${counted(batches.left, "batch", "batches")} may still be running. To try again: bench cancel ${given}`);
    return 1;
  }
  if (cancelled || batches.found > 0) say(`Cancelled. To continue: bench resume ${given}`);
  return 0;
};

async function cancelWorkflow(run: Run): Promise<boolean> {
  const temporal = await connectToRunServer(run);
  try {
    if (!(await temporal?.live(run.manifest))) return false;
    await temporal?.cancel(run.manifest);
    return true;
  } finally {
    temporal?.close();
  }
}

/** Counts the batches that were open, and those that still are. One in trouble does not keep the others running. */
export async function cancelBatches(stored: Run, settings: ClientSettings & TrustOptions, notify: Notify) {
  const run = new OpenRun(stored.manifest, stored.records, shortId());
  const open = (await run.batches.ofRun(run.manifest)).filter(isOpen);
  if (open.length === 0) return { found: 0, left: 0 };
  await requireTrust(stored, settings, "cancel");
  await stored.records.upgradeFormat(stored.manifest);
  const caller = callerFor(stored, open, settings, notify);
  const cancelOne = async (batch: Batch) => {
    try {
      return await cancelAndCollect(await openBatchedModel(caller, run, batch.model), batch);
    } catch (error) {
      notify(`${run.manifest.models[batch.model]?.name}: batch ${batch.number} is still open: ${messageOf(error)}`);
      return false;
    }
  };
  const closed = await Promise.all(open.map(cancelOne));
  return { found: open.length, left: closed.filter((isClosed) => !isClosed).length };
}

function callerFor({ folder, manifest }: Run, open: Batch[], settings: ClientSettings, notify: Notify): ModelCaller {
  const emit = (event: RunEvent) => {
    appendToLog(folder, event);
    if (event.type === "notice") notify(event.message);
  };
  const stopping = new AbortController().signal;
  // This refuses one --api-key for two providers. A missing variable fails only its own model's batches.
  const checked = settings.apiKey
    ? manifest.models.filter((_, index) => open.some(({ model }) => model === index))
    : [];
  return createModelCaller({ emit, stopping }, clientsFor(checked, settings));
}

async function cancelAndCollect(batched: BatchedModel, batch: Batch): Promise<boolean> {
  const { run, client, notify } = batched;
  const found = await identify(batched, batch);
  if (found === "not created") return true;
  if (found === "unknown") {
    // A batch that only looks like ours may be someone else's.
    notify(
      `batch ${batch.number}, sent at ${batch.createdAt}, is unconfirmed. If the provider's console shows it, cancel it there.`,
    );
    return false;
  }

  await run.batches.markCancelled(batch);
  await client.cancel(found.id);
  notify(
    `cancelling batch ${batch.number} (${found.id}). This may take minutes; after Ctrl-C, a resume keeps its replies.`,
  );
  for (const deadline = Date.now() + LONGEST_WAIT_MS; Date.now() < deadline;) {
    if (await collectIfEnded(batched, { ...batch, isCancelled: true }, found.id)) return true;
    await sleep(Math.min(POLL_MS, batchTiming().pollMs));
  }
  return false;
}
