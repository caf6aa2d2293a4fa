import { once } from "node:events";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import { AgentBoxes } from "../../../agents/boxes.ts";
import { OpenRuns, type WorkerContext } from "../../../activities/open-runs.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { messageOf, UsageError, WrongWorker } from "../../../domain/fault.ts";
import { SHARED_QUEUE } from "../../../domain/refs.ts";
import { WORKER_NAME } from "../../../host/processes.ts";
import { EventOutbox } from "../../../runs/event-log.ts";
import { checkShared, openStore } from "../../../store/open-store.ts";
import { type ClientFor, clientsFor } from "../../../translators/clients.ts";
import { clusterIsNamed, namedCluster } from "../../../worker/cluster.ts";
import { openGrader, tryFirstContainer } from "../../../worker/resources.ts";
import { type RunningWorker, startWorker } from "../../../worker/worker.ts";
import { Temporal } from "../../temporal/temporal.ts";
import type { Action } from "../flags.ts";
import { interruptSignal, say } from "../terminal/terminal.ts";

/** Longer than any one step should take. */
const DRAIN_MS = 60 * 60_000;
/** Enough to report the last steps to a server that answers. */
const FAREWELL_MS = 5000;

export const action: Action = async (_, flags) => {
  const options = await resolveOptions(flags);
  const { only, store, out, metrics } = options;
  if (!clusterIsNamed()) throw new UsageError("A worker needs a cluster to join. Set TEMPORAL_ADDRESS.");
  const cluster = await namedCluster();
  (await Temporal.connect(cluster)).close();
  if (store) await checkStore(store);

  const draining = interruptSignal();
  const stop = new AbortController();
  const outbox = new EventOutbox();
  const grader = only === "models" ? undefined : await openGrader(options, say, stop.signal);
  try {
    const toolchain = grader && (await tryFirstContainer(grader));
    const workerContext: WorkerContext = {
      runs: store ? OpenRuns.under(store, resolve(out)) : OpenRuns.under(resolve(out)),
      draining,
      stopping: stop.signal,
      emit: emitter(outbox),
    };
    const clientFor = only === "sandbox" ? undefined : declining(clientsFor([], options));
    const worker = await startWorker({
      cluster,
      queue: SHARED_QUEUE,
      workerContext,
      clientFor,
      grader,
      agents: grader && new AgentBoxes(grader),
      drainMs: DRAIN_MS,
      metricsAddress: metrics,
    });
    const roles = [clientFor && "model calls", toolchain && `sandbox steps (${toolchain})`].filter(Boolean);
    say(`Worker ${WORKER_NAME} is listening on ${cluster.connection.address} for ${roles.join(" and ")}.`);

    if (!draining.aborted) await Promise.race([once(draining, "abort"), worker.done]);
    say("Finishing the steps in hand. A second signal ends them at once.");
    await drain(worker);
    return 0;
  } finally {
    stop.abort();
    await Promise.all([grader?.pool.close(), outbox.flush()]);
  }
};

/** The SDK would wait for ever on a server that is gone, though every step's result is in the store. */
async function drain(worker: RunningWorker): Promise<void> {
  worker.shutdown();
  const deadline = Date.now() + DRAIN_MS;
  const idle = async () => {
    let lastBusyAt = Date.now();
    while (Date.now() < Math.min(lastBusyAt + FAREWELL_MS, deadline)) {
      if (worker.stepsInProgress.size > 0) lastBusyAt = Date.now();
      await sleep(200);
    }
  };
  await Promise.race([worker.done, idle()]);
}

async function checkStore(location: string): Promise<void> {
  try {
    await checkShared(await openStore(location));
  } catch (error) {
    throw new UsageError(`This worker cannot use the store ${location}: ${messageOf(error)}`);
  }
}

/** A worker without a model's key leaves its calls to one that has it, however long that one is in coming. */
function declining(clientFor: ClientFor): ClientFor {
  return (model, program) => {
    try {
      return clientFor(model, program);
    } catch (error) {
      const cause = messageOf(error).replace(", or pass --api-key", "");
      throw new WrongWorker(`Worker ${WORKER_NAME} cannot call ${model.name}. ${cause}`);
    }
  };
}

function emitter(outbox: EventOutbox): WorkerContext["emit"] {
  const saidLately = new LRUCache<string, true>({ max: 100, ttl: 60_000 });
  return (event, run) => {
    if (event.type === "notice") {
      const notice = `${run?.launch} ${event.message}`;
      if (saidLately.has(notice)) return;
      saidLately.set(notice, true);
      say(event.message);
    }
    if (event.type === "step_waiting") say(`${event.model} ${event.program}: ${event.step} waits: ${event.reason}`);
    if (event.type === "step_finished") say(`${event.model} ${event.program}: ${event.step} took ${event.secs} s`);
    if (run) outbox.add(run.records.store, event);
  };
}
