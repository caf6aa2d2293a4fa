/**
 * Replaces the SDK's `withAbortSignal`, which leaves a listener on the signal for every call. It also misses an abort
 * that comes between two calls or during a retry, and a loop of long polls then goes on, adding listeners for ever.
 */
import { AsyncLocalStorage } from "node:async_hooks";
import type { makeGrpcRetryInterceptor } from "@temporalio/client";

type Interceptor = ReturnType<typeof makeGrpcRetryInterceptor>;
type Call = ReturnType<Parameters<Interceptor>[1]>;

/** gRPC's code. */
const CANCELLED = 1;
const signals = new AsyncLocalStorage<AbortSignal>();

/** Calls made within `work`, through an `abortable` interceptor, end when `signal` aborts. */
export function withAbortSignal<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  return signals.run(signal, work);
}

/** Every call that `retrying` makes, the first and each retry, heeds the signal of whoever asked. */
export function abortable(retrying: Interceptor): Interceptor {
  return (options, nextCall) => {
    const signal = signals.getStore();
    return retrying(options, signal ? (callOptions) => heeding(signal, nextCall(callOptions)) : nextCall);
  };
}

function heeding(signal: AbortSignal, call: Call): Call {
  const start = call.start.bind(call);
  const cancel = () => call.cancelWithStatus(CANCELLED, "Cancelled on client");
  call.start = (metadata, listener) => {
    signal.addEventListener("abort", cancel);
    start(metadata, {
      onReceiveMetadata: (received) => listener?.onReceiveMetadata?.(received),
      onReceiveMessage: (message) => listener?.onReceiveMessage?.(message),
      onReceiveStatus(status) {
        signal.removeEventListener("abort", cancel);
        listener?.onReceiveStatus?.(status);
      },
    });
    if (signal.aborted) cancel();
  };
  return call;
}
