/** What this process needs in order to do a run's work itself: a sandbox, and a client for each model. */
import { setTimeout as sleep } from "node:timers/promises";
import { AgentBoxes } from "../agents/boxes.ts";
import type { ClientOptions, SandboxOptions } from "../config/options.ts";
import type { Model } from "../domain/calls/model.ts";
import type { Notify } from "../domain/events.ts";
import { messageOf, UsageError } from "../domain/fault.ts";
import { Grader, type GraderSettings } from "../grading/grader.ts";
import { DEFAULT_SANDBOX, openSandbox } from "../sandbox/backends.ts";
import { computeCapacity } from "../sandbox/capacity.ts";
import { BoxPool } from "../sandbox/pool.ts";
import { machineCache } from "../store/folder-store.ts";
import { type ClientFor, clientsFor } from "../translators/clients.ts";

/** The caller closes its pool. For a run's limits and packages, ask it `withSettings`. */
export async function openGrader(options: SandboxOptions, notify: Notify, stopping: AbortSignal): Promise<Grader> {
  const sandbox = await openSandbox(options.sandbox ?? DEFAULT_SANDBOX, notify);
  const { jobs, summary, warning } = computeCapacity(sandbox.machine, options);
  if (warning) notify(`Warning: ${summary}. ${warning}`);
  return new Grader(new BoxPool(sandbox, jobs), machineCache(), notify, stopping);
}

/** Runs a first job before anything is paid for, as an engine may refuse the caps. Returns the toolchain. */
export function tryFirstContainer({ pool, caps }: Grader): Promise<string> {
  return pool.toolchain(caps).catch((error: unknown) => {
    throw new UsageError(`The sandbox does not work: ${messageOf(error)}`);
  });
}

export interface LocalResources {
  clientFor: ClientFor;
  grader: Grader;
  /** Present if a contestant is an agent. */
  agents?: AgentBoxes;
  /** Aborts the steps in hand. */
  stop: AbortController;
}

/** Refuses a missing key or engine. May take minutes, if the image has to be built or packages or an agent installed. */
export async function openLocalResources(
  models: Model[],
  settings: GraderSettings,
  options: ClientOptions & SandboxOptions,
  notify: Notify,
): Promise<LocalResources> {
  const clientFor = clientsFor(models, options);
  const stop = new AbortController();
  const grader = await openGrader(options, notify, stop.signal);
  await grader.withSettings(settings);

  const agentModels = models.filter((model) => model.kind === "agent");
  if (agentModels.length === 0) return { clientFor, stop, grader };
  const agents = new AgentBoxes(grader);
  for (const model of agentModels) await agents.sandboxFor(model, settings);
  return { clientFor, stop, grader, agents };
}

/** An interrupted set-up may last minutes, and Docker may hang. What is left after the wait, the next start clears. */
export async function closeLocalResources(opening: Promise<LocalResources>, signal: AbortSignal): Promise<void> {
  const close = async () => {
    const resources = await opening.catch(() => undefined);
    resources?.stop.abort();
    await resources?.grader.pool.close();
  };
  await Promise.race([close(), sleep(signal.aborted ? 3000 : 30_000, undefined, { ref: false })]);
}
