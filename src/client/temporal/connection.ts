import { Connection, defaultGrpcRetryOptions, makeGrpcRetryInterceptor } from "@temporalio/client";
import type { Cluster } from "../../worker/cluster.ts";
import { abortable, withAbortSignal } from "./abortable-calls.ts";

export interface Line {
  connection: Connection;
  /** Use this, never the connection's own `close`. */
  hangUp: () => void;
}

/** The SDK retries a call from a timer, which throws past every handler if the connection has closed meanwhile. */
export async function connectWithRetries(cluster: Cluster): Promise<Line> {
  const usual = defaultGrpcRetryOptions();
  let [closing, lastRetryAt] = [false, 0];
  const retrying = makeGrpcRetryInterceptor({
    retryableDecider: (attempt, status) => !closing && usual.retryableDecider(attempt, status),
    delayFunction(attempt, status) {
      const delay = usual.delayFunction(attempt, status);
      lastRetryAt = Math.max(lastRetryAt, performance.now() + delay);
      return delay;
    },
  });
  // gRPC would take `https_proxy` even to this machine. Workers never take it, so the client does not either.
  const channelArgs = { "grpc.enable_http_proxy": 0 };
  const interceptors = [abortable(retrying)];
  const connection = await Connection.connect({ ...cluster.connection, channelArgs, interceptors });
  connection.withAbortSignal = withAbortSignal;
  const hangUp = () => {
    closing = true;
    setTimeout(() => void connection.close(), Math.max(0, lastRetryAt + 50 - performance.now()));
  };
  return { connection, hangUp };
}
