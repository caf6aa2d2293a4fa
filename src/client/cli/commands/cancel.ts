import { setTimeout as sleep } from "node:timers/promises";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { UsageError } from "../../../domain/fault.ts";
import { findRun, type Run } from "../../../runs/run.ts";
import { clusterIsNamed } from "../../../worker/cluster.ts";
import { liveOwner } from "../../launch/owner.ts";
import { connectToRunServer } from "../../temporal/find-server.ts";
import type { Action } from "../action.ts";
import { say } from "../terminal/say.ts";

export const action: Action = async ([given = ""], flags) => {
  const run = await findRun(given, await resolveOptions(flags));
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
  say(cancelled ? `Cancelled. To continue: bench resume ${given}` : `${run.manifest.name} is not running.${hint}`);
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
