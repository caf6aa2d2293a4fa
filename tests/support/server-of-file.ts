/** The suite's Temporal server. Each test file has a namespace of its own there, so it sees no other's workers or runs. */
import { randomUUID } from "node:crypto";
import { Connection } from "@temporalio/client";
import { inject } from "vitest";
import { type Cluster, loopbackCluster, waitForTemporal } from "../../src/worker/cluster.ts";

const DAY_SECS = 86_400;

let ofFile: Promise<Cluster> | undefined;

export function serverOfFile(): Promise<Cluster> {
  return (ofFile ??= newNamespace());
}

async function newNamespace(): Promise<Cluster> {
  const cluster = { ...loopbackCluster(inject("temporalPort")), namespace: randomUUID() };
  const connection = await Connection.connect({ address: cluster.connection.address });
  try {
    await connection.workflowService.registerNamespace({
      namespace: cluster.namespace,
      workflowExecutionRetentionPeriod: { seconds: DAY_SECS },
    });
  } finally {
    await connection.close();
  }
  await waitForTemporal(cluster);
  return cluster;
}

/** The variables that lead `bench` to it. */
export function envOfCluster({ connection, namespace }: Cluster) {
  return { TEMPORAL_ADDRESS: connection.address, TEMPORAL_NAMESPACE: namespace };
}
