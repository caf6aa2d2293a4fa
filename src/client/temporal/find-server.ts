import { getLiveness } from "../../host/processes.ts";
import type { Run } from "../../runs/run.ts";
import { type Cluster, clusterIsNamed, loopbackCluster, namedCluster } from "../../worker/cluster.ts";
import { liveOwner } from "../launch/owner.ts";
import type { Temporal } from "./temporal.ts";

/** The SDK is slow to load, so it is loaded only when there is a server to ask. */
async function connect(cluster: Cluster): Promise<Temporal> {
  const { Temporal } = await import("./temporal.ts");
  return Temporal.connect(cluster);
}

/** Resolves to nothing if the environment names no cluster. The caller closes it. */
export async function connectToNamedCluster(): Promise<Temporal | undefined> {
  return clusterIsNamed() ? connect(await namedCluster()) : undefined;
}

/** Connects to the server that would hold the run's workflow: its owner's own, or the cluster. The caller closes it. */
export async function connectToRunServer(run: Run): Promise<Temporal | undefined> {
  const owner = await liveOwner(run.folder);
  if (owner?.port === undefined) return connectToNamedCluster();
  // The owner's server may be just starting, restarting or ending.
  const here = getLiveness(owner.process) === "alive";
  return here ? connect(loopbackCluster(owner.port)).catch(() => undefined) : undefined;
}
