/** Ends a stopped run's batches at their providers, and stores what they had finished. It needs no Temporal. */
import { setTimeout as sleep } from "node:timers/promises";
import { type BatchedModel, openBatchedModel } from "../../activities/batches/batched-model.ts";
import { collectIfEnded, identify } from "../../activities/batches/collect.ts";
import { OpenRun } from "../../activities/open-runs.ts";
import type { ModelCaller } from "../../activities/translate.ts";
import { type Batch, isOpen } from "../../domain/calls/batch.ts";
import type { Notify, RunEvent } from "../../domain/events.ts";
import { messageOf } from "../../domain/fault.ts";
import { batchTiming } from "../../models/batches/batch-api.ts";
import { Meter } from "../../models/meter.ts";
import { openUnsavedReplyStore } from "../../models/unsaved-replies.ts";
import { appendToLog } from "../../runs/event-log.ts";
import type { Run } from "../../runs/run.ts";
import { requireTrust, type TrustOptions } from "../../runs/trust.ts";
import { type ClientSettings, clientsFor } from "../../translators/clients.ts";
import { shortId } from "./ready-for-launch.ts";

/** OpenAI takes up to ten minutes to cancel. */
const LONGEST_WAIT_MS = 15 * 60_000;
const POLL_MS = 3000;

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
  return {
    workerContext: { emit, stopping },
    clientFor: clientsFor(checked, settings),
    meter: new Meter(openUnsavedReplyStore(), stopping),
  };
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
