import { setTimeout as sleep } from "node:timers/promises";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { batchedModels } from "../../../domain/calls/batch.ts";
import { UsageError } from "../../../domain/fault.ts";
import { counted } from "../../../domain/text/display.ts";
import { findRun, type Run } from "../../../runs/run.ts";
import { clusterIsNamed } from "../../../worker/cluster.ts";
import { cancelBatches } from "../../launch/cancel-batches.ts";
import { liveOwner } from "../../launch/owner.ts";
import { connectToRunServer } from "../../temporal/find-server.ts";
import type { Action } from "../flags.ts";
import { say } from "../terminal/terminal.ts";

/** Workers hear of a cancellation with their next heartbeat. */
const WORKERS_HEAR_MS = 5000;

export const action: Action = async ([given = ""], flags) => {
  const options = await resolveOptions(flags);
  const run = await findRun(given, options);
  // An owner's own server may die or end at any moment. It is asked again below.
  const askOwner = () => cancel(run).catch(() => false);
  let cancelled = (await liveOwner(run.folder)) ? await askOwner() : await cancel(run);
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

async function cancel(run: Run): Promise<boolean> {
  const temporal = await connectToRunServer(run);
  try {
    if (!(await temporal?.live(run.manifest))) return false;
    await temporal?.cancel(run.manifest);
    return true;
  } finally {
    temporal?.close();
  }
}
