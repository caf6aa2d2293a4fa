/** Lets callers that want the same thing at the same time share one making of it. Nothing is kept afterwards. */
export class SingleFlight<T> {
  private readonly flying = new Map<string, Promise<T>>();

  share(key: string, make: () => Promise<T>): Promise<T> {
    const flight = this.flying.get(key) ?? make().finally(() => this.flying.delete(key));
    this.flying.set(key, flight);
    return flight;
  }
}

/** Runs `work` once at a time. A call is served by the next round to begin, which all who wait for it share. */
export function inRounds(work: () => Promise<void>): () => Promise<void> {
  let latest = Promise.resolve();
  let next: Promise<void> | undefined;
  const begin = () => {
    next = undefined;
    return work();
  };
  return () => (next ??= latest = latest.then(begin, begin));
}

/** Stops waiting for `work` when `signal` aborts. The work itself goes on. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(new Error("Stopped.", { cause: signal.reason }));
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    void work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** As `Promise.all`, but it fails only once all have ended, so that none goes on in a box that nobody waits for. */
export async function allSettledOrThrow<const T extends readonly unknown[]>(work: T) {
  await Promise.allSettled(work);
  return Promise.all(work);
}
