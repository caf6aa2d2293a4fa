/** A run in the hands of a cluster's workers: handing it over, and watching it without ever waiting in silence. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Notify } from "../../domain/events.ts";
import { SHARED_QUEUE } from "../../domain/refs.ts";
import type { Run } from "../../runs/run.ts";
import { ROLES } from "../temporal/listeners.ts";
import type { Ending, Temporal } from "../temporal/temporal.ts";
import { follow } from "./follow.ts";
import { readyForLaunch, refOf } from "./launch.ts";
import { notifierOf, type Observer } from "./observer.ts";

const RELAUNCHES = 3;
const LOOK_MS = 5000;

export async function handOver(run: Run, temporal: Temporal): Promise<void> {
  const ref = refOf(run, SHARED_QUEUE);
  await readyForLaunch(run, ref);
  await temporal.launchOrJoin(run.manifest, ref);
}

export async function warnOfAbsentWorkers(temporal: Temporal, notify: Notify): Promise<void> {
  const manned = (await temporal.listeners()).flatMap(({ roles }) => roles);
  const unmanned = ROLES.filter((role) => !manned.includes(role));
  if (unmanned.length > 0) notify(`No worker is listening for ${unmanned.join(" or ")}. Start \`bench worker\`.`);
}

export async function watchOnCluster(run: Run, temporal: Temporal, given: Observer): Promise<Ending> {
  const observer = withoutRepeats(given);
  const notify = notifierOf(observer);
  const over = new AbortController();
  const seeThrough = async () => {
    for (let launches = 1; ; launches++) {
      const ending = await temporal.ending(run.manifest, observer.signal);
      if (ending.how !== "lost" || launches > RELAUNCHES) return ending;
      given.onEvent({ type: "notice", message: "Temporal lost the run's workflow. A new one goes on from the store." });
      await handOver(run, temporal);
    }
  };
  // A worker that cannot see the store cannot say so through it.
  const look = async () => {
    await warnOfAbsentWorkers(temporal, notify);
    for (const { message, declined } of await temporal.stalledSteps(run.manifest)) if (declined) notify(message);
  };
  const keepLooking = async () => {
    for (; !over.signal.aborted; await sleep(LOOK_MS, undefined, { ref: false })) {
      await look().catch(() => over.signal.aborted || notify("Temporal does not answer. Waiting for it."));
    }
  };
  void keepLooking();
  return follow(run, observer, seeThrough()).finally(() => over.abort());
}

/** Says a notice again only after a minute. */
function withoutRepeats(observer: Observer): Observer {
  const saidAt = new Map<string, number>();
  return {
    ...observer,
    onEvent(event) {
      if (event.type === "notice") {
        if (Date.now() - (saidAt.get(event.message) ?? 0) < 60_000) return;
        saidAt.set(event.message, Date.now());
      }
      observer.onEvent(event);
    },
  };
}
