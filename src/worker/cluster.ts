import { setTimeout as sleep } from "node:timers/promises";
import type { NativeConnectionOptions } from "@temporalio/worker";
import { z } from "zod";
import { messageOf, UsageError } from "../domain/fault.ts";
import { HEARTBEAT_SECS } from "../domain/refs.ts";

/** How to reach a Temporal server. */
export interface Cluster {
  connection: NativeConnectionOptions & { address: string };
  namespace: string;
}

/** gRPC would take `https_proxy` even to this machine. Workers never take it, so clients do not either. */
export const NO_PROXY = { "grpc.enable_http_proxy": 0 };

export const clusterIsNamed = (): boolean => Boolean(process.env.TEMPORAL_ADDRESS || process.env.TEMPORAL_PROFILE);

/** Temporal Cloud bills each heartbeat as an action, and by default allows 500 actions a second. */
export function clusterHeartbeatSecs(): number {
  const given = process.env.BENCH_HEARTBEAT_SECS || "10";
  const secs = z.coerce.number().int().min(HEARTBEAT_SECS).max(600).safeParse(given).data;
  if (secs) return secs;
  throw new UsageError(`BENCH_HEARTBEAT_SECS must be a whole number from ${HEARTBEAT_SECS} to 600, not "${given}".`);
}

/** From Temporal's own standard variables. */
export async function namedCluster(): Promise<Cluster> {
  // A bad value is refused here, before a run is made.
  clusterHeartbeatSecs();
  const { loadClientConnectConfig } = await import("@temporalio/envconfig");
  // An empty TEMPORAL_API_KEY, as a Compose file leaves it, would turn TLS on.
  const set = Object.entries(process.env).flatMap(([name, value]) => (value ? [[name, value] as const] : []));
  try {
    const { connectionOptions, namespace = "default" } = loadClientConnectConfig({
      overrideEnvVars: Object.fromEntries(set),
    });
    return { connection: { ...connectionOptions, address: connectionOptions.address ?? "localhost:7233" }, namespace };
  } catch (error) {
    throw new UsageError(`Temporal's settings cannot be read: ${messageOf(error)}`);
  }
}

export function loopbackCluster(port: number): Cluster {
  return { connection: { address: `127.0.0.1:${port}` }, namespace: "default" };
}

const START_MS = 60_000;

/**
 * Waits until a server that is starting can run workflows. It opens its port, and answers simple calls, well before
 * that. Rejects with the server's last refusal after a minute, or as soon as `hasEnded`.
 */
export async function waitForTemporal(cluster: Cluster, hasEnded = () => false): Promise<void> {
  const { Client, Connection, WorkflowNotFoundError } = await import("@temporalio/client");
  const deadline = Date.now() + START_MS;
  for (;;) {
    // A new connection each time: one that was refused would wait a second before it tried again.
    const connection = Connection.lazy({ ...cluster.connection, channelArgs: NO_PROXY, interceptors: [] });
    const workflow = new Client({ connection, namespace: cluster.namespace }).workflow.getHandle("absent");
    try {
      await connection.withDeadline(deadline, () => workflow.describe());
      return;
    } catch (error) {
      // Only a server that serves the namespace can say that it has no such workflow.
      if (error instanceof WorkflowNotFoundError) return;
      if (hasEnded() || Date.now() >= deadline) throw error;
    } finally {
      await connection.close();
    }
    await sleep(25);
  }
}

export function unreachable({ connection, namespace }: Cluster, error: unknown): UsageError {
  // The client says only that it failed to connect; a refused key or a bad certificate is below that.
  const cause = error instanceof Error && error.cause ? error.cause : error;
  return new UsageError(
    `Temporal at ${connection.address} (namespace ${namespace}) cannot be used: ${messageOf(cause)}. ` +
      "Check TEMPORAL_ADDRESS, TEMPORAL_NAMESPACE and TEMPORAL_API_KEY, or unset them to run on this machine alone.",
  );
}
