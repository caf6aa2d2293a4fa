import { livenessOf } from "../../host/processes.ts";
import type { Run } from "../../runs/run.ts";
import { clusterIsNamed, loopbackCluster, namedCluster } from "../../worker/cluster.ts";
import { liveOwner } from "../launch/owner.ts";
import { Temporal } from "./temporal.ts";

/** Connects to the server that would hold the run's workflow: its owner's own, or the cluster. The caller closes it. */
export async function connectToRunServer(run: Run): Promise<Temporal | undefined> {
  const owner = await liveOwner(run.folder);
  if (owner?.port === undefined) return clusterIsNamed() ? Temporal.connect(await namedCluster()) : undefined;
  // The owner's server may be just starting, restarting or ending.
  const here = livenessOf(owner.process) === "alive";
  return here ? Temporal.connect(loopbackCluster(owner.port)).catch(() => undefined) : undefined;
}
