import { DefaultLogger, IllegalStateError, makeTelemetryFilterString, Runtime } from "@temporalio/worker";
import { messageOf, UsageError } from "../domain/fault.ts";

/** Once for a process. Temporal's own logs stay off unless BENCH_DEBUG is set: our events say what matters. */
export function installRuntime(metricsAddress?: string): void {
  const level = process.env.BENCH_DEBUG ? "INFO" : "ERROR";
  try {
    Runtime.install({
      shutdownSignals: [],
      // `bench status` knows a dead worker by its silence.
      workerHeartbeatInterval: "5 seconds",
      logger: process.env.BENCH_DEBUG ? new DefaultLogger(level) : new DefaultLogger(level, () => undefined),
      telemetryOptions: {
        logging: { filter: makeTelemetryFilterString({ core: level, other: level }), forward: {} },
        ...(metricsAddress && { metrics: { prometheus: { bindAddress: metricsAddress } } }),
      },
    });
  } catch (error) {
    // An earlier run, or the program that imported us, has installed one.
    if (error instanceof IllegalStateError) return;
    if (!metricsAddress) throw error;
    throw new UsageError(
      `Metrics cannot be served at ${metricsAddress}: ${messageOf(error)}. Give --metrics a free port.`,
    );
  }
}
