import { once } from "node:events";
import { stat } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import { OpenRuns } from "../../activities/open-runs.ts";
import type { Site } from "../../activities/site.ts";
import type { ClientFor } from "../../activities/translate/buyer.ts";
import { messageOf, UsageError, WrongWorker } from "../../domain/fault.ts";
import { SHARED_QUEUE } from "../../domain/refs.ts";
import { EventOutbox } from "../../store/event-batches.ts";
import { FolderStore } from "../../store/folder-store.ts";
import { openStore } from "../../store/open-store.ts";
import { clusterIsNamed, namedCluster } from "../../worker/cluster.ts";
import { startWorker } from "../../worker/worker.ts";
import type { Action } from "../cli.ts";
import { resolveOptions } from "../resolve-options.ts";
import { clientsFor, openWorkshop } from "../run/crew.ts";
import { Temporal } from "../run/temporal.ts";
import { interruptSignal } from "../terminal/interrupts.ts";
import { say } from "../terminal/printable.ts";

/** Longer than any one step should take. */
const DRAIN_MS = 60 * 60_000;
/** Declining a model's calls this often in a row shows that no other worker has its key either. */
const DECLINES = 10;

export const action: Action = async (_, flags) => {
  const options = await resolveOptions(flags);
  const { only, store, metrics } = options;
  if (!clusterIsNamed()) throw new UsageError("A worker needs a cluster to join. Set TEMPORAL_ADDRESS.");
  const cluster = await namedCluster();
  await (await Temporal.connect(cluster)).close();
  if (store) await checkStore(store);

  const [draining, stop, outbox] = [interruptSignal(), new AbortController(), new EventOutbox()];
  const workshop = only === "models" ? undefined : await openWorkshop(options, say, stop.signal);
  try {
    const site: Site = { runs: new OpenRuns(store), stopping: stop.signal, emit: emitter(outbox) };
    const clientFor = only === "sandbox" ? undefined : declining(clientsFor([], options));
    const plan = {
      cluster,
      queue: SHARED_QUEUE,
      site,
      clientFor,
      workshop,
      drainMs: DRAIN_MS,
      metricsAddress: metrics,
    };
    const worker = await startWorker(plan);
    const roles = [clientFor && "model calls", workshop && `sandbox steps (${await workshop.pool.toolchain()})`];
    say(`Listening on ${cluster.connection.address} for ${roles.filter(Boolean).join(" and ")}.`);

    if (!draining.aborted) await Promise.race([once(draining, "abort"), worker.done]);
    say("Finishing the steps in hand. A second signal ends them at once.");
    worker.shutdown();
    await Promise.race([worker.done, sleep(DRAIN_MS, undefined, { ref: false })]);
    return 0;
  } finally {
    stop.abort();
    await Promise.all([workshop?.pool.close(), outbox.flush()]);
  }
};

async function checkStore(location: string): Promise<void> {
  try {
    const store = await openStore(location);
    await (store instanceof FolderStore ? stat(store.location) : store.list("."));
  } catch (error) {
    throw new UsageError(`This worker cannot see the store ${location}: ${messageOf(error)}`);
  }
}

/** A worker without a model's key leaves its calls to one that has it. */
function declining(clientFor: ClientFor): ClientFor {
  return (model, program) => {
    try {
      return clientFor(model, program);
    } catch (error) {
      throw new WrongWorker(`This worker cannot call ${model.name}. ${messageOf(error)}`, DECLINES);
    }
  };
}

function emitter(outbox: EventOutbox): Site["emit"] {
  const saidLately = new LRUCache<string, true>({ max: 100, ttl: 60_000 });
  return (event, run) => {
    if (event.type === "notice") {
      if (saidLately.has(event.message)) return;
      saidLately.set(event.message, true);
      say(event.message);
    }
    if (event.type === "step_waiting") say(`${event.model} ${event.program}: ${event.step} waits: ${event.reason}`);
    if (event.type === "step_finished") say(`${event.model} ${event.program}: ${event.step} took ${event.secs} s`);
    if (run) outbox.add(run.records.store, event);
  };
}
