/** Which workers would take a step now. */
import { type Connection, isGrpcServiceError } from "@temporalio/client";
import { getTaskQueues, WORKER_ROLES, type WorkerRole } from "../../domain/refs.ts";

export interface Listener {
  identity: string;
  roles: WorkerRole[];
}

type Service = Connection["workflowService"];
/** Whether each worker, by identity, is listening. */
type Sightings = [identity: string, listening: boolean][];

/** Workers report every five seconds. The rest is for clocks that disagree. */
const REPORT_SILENCE_SECS = 30;
/** A long poll lasts a minute. */
const POLL_SILENCE_SECS = 75;
const ACTIVITY_QUEUE = 2;
const RUNNING = 1;

export async function listenersOn(service: Service, namespace: string, queue: string): Promise<Listener[]> {
  const found = new Map<string, Listener>();
  for (const role of WORKER_ROLES) {
    const name = getTaskQueues(queue)[role];
    // Polls show a drained worker for minutes and miss one whose slots are all taken, so its own report decides.
    const sightings = await Promise.all([polls(service, namespace, name), reports(service, namespace, name)]);
    for (const [identity, listening] of new Map(sightings.flat())) {
      if (listening) found.set(identity, { identity, roles: [...(found.get(identity)?.roles ?? []), role] });
    }
  }
  return [...found.values()].sort((a, b) => a.identity.localeCompare(b.identity));
}

async function polls(service: Service, namespace: string, name: string): Promise<Sightings> {
  const { pollers } = await service.describeTaskQueue({
    namespace,
    taskQueue: { name },
    taskQueueType: ACTIVITY_QUEUE,
  });
  return pollers.map(({ identity, lastAccessTime }) => [identity ?? "", isWithin(POLL_SILENCE_SECS, lastAccessTime)]);
}

async function reports(service: Service, namespace: string, name: string): Promise<Sightings> {
  const listing = await service.listWorkers({ namespace, query: `TaskQueue = '${name}'` }).catch(unlessRefused);
  const described = await Promise.all(
    (listing?.workers ?? []).map(({ workerInstanceKey }) =>
      service.describeWorker({ namespace, workerInstanceKey }).catch(unlessRefused),
    ),
  );
  return described
    .flatMap((description) => description?.workerInfo?.workerHeartbeat ?? [])
    .map(({ workerIdentity, status, heartbeatTime }) => [
      workerIdentity ?? "",
      Number(status) === RUNNING && isWithin(REPORT_SILENCE_SECS, heartbeatTime),
    ]);
}

/** An older server keeps no reports, and any server forgets a worker in time. */
function unlessRefused(error: unknown): undefined {
  if (!isGrpcServiceError(error)) throw error;
}

function isWithin(secs: number, time: { seconds?: unknown } | null | undefined): boolean {
  return Date.now() / 1000 - Number(time?.seconds) <= secs;
}
