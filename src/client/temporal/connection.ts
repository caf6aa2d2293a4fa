import { Connection, defaultGrpcRetryOptions, isGrpcServiceError, makeGrpcRetryInterceptor } from "@temporalio/client";
import { type Cluster, NO_PROXY } from "../../worker/cluster.ts";
import { abortable, withAbortSignal } from "./abortable-calls.ts";

/** gRPC's code. */
const DEADLINE_EXCEEDED = 4;

export interface Line {
  connection: Connection;
  /** Use this, never the connection's own `close`. */
  hangUp: () => void;
}

/** The SDK retries a call from a timer, which throws past every handler if the connection has closed meanwhile. */
export async function connectWithRetries(cluster: Cluster): Promise<Line> {
  const usual = defaultGrpcRetryOptions();
  let [closing, lastRetryAt] = [false, 0];
  let lastRetryReason: string | undefined;
  const retrying = makeGrpcRetryInterceptor({
    retryableDecider: (attempt, status) => !closing && usual.retryableDecider(attempt, status),
    delayFunction(attempt, status) {
      const delay = usual.delayFunction(attempt, status);
      lastRetryAt = Math.max(lastRetryAt, performance.now() + delay);
      lastRetryReason = status.details;
      return delay;
    },
  });
  const interceptors = [abortable(retrying)];
  const connection = await Connection.connect({ ...cluster.connection, channelArgs: NO_PROXY, interceptors }).catch(
    (error: unknown) => {
      // A deadline that ends the retries says nothing of why they were needed.
      throw lastRetryReason && ranOutOfTime(error) ? new Error(lastRetryReason) : error;
    },
  );
  connection.withAbortSignal = withAbortSignal;
  const hangUp = () => {
    closing = true;
    setTimeout(() => void connection.close(), Math.max(0, lastRetryAt + 50 - performance.now()));
  };
  return { connection, hangUp };
}

function ranOutOfTime(error: unknown): boolean {
  const cause = error instanceof Error ? error.cause : undefined;
  return isGrpcServiceError(cause) && Number(cause.code) === DEADLINE_EXCEEDED;
}
