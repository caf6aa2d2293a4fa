/** What this process needs in order to do a run's work itself: a client for each model, and a sandbox. */
import { setTimeout as sleep } from "node:timers/promises";
import type { AgentBoxes } from "../../agents/boxes.ts";
import type { ClientOptions, SandboxOptions } from "../../config/options.ts";
import type { Model } from "../../domain/calls/model.ts";
import type { Settings } from "../../domain/settings.ts";
import type { Grader } from "../../grading/grader.ts";
import { type ClientFor, clientsFor } from "../../translators/clients.ts";
import { openAgentBoxes, openGrader } from "../../worker/resources.ts";
import { notifierOf, type Observer } from "./observer.ts";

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
  settings: Pick<Settings, "packages">,
  options: ClientOptions & SandboxOptions,
  observer: Observer,
): Promise<LocalResources> {
  const clientFor = clientsFor(models, options);
  const stop = new AbortController();
  const grader = await openGrader(options, notifierOf(observer), stop.signal);
  await grader.withPackages(settings);
  return { clientFor, stop, grader, agents: await installAgents(models, settings, grader) };
}

async function installAgents(
  models: Model[],
  settings: Pick<Settings, "packages">,
  grader: Grader,
): Promise<AgentBoxes | undefined> {
  const agents = models.filter((model) => model.kind === "agent");
  if (agents.length === 0) return undefined;
  const boxes = await openAgentBoxes(grader);
  for (const model of agents) await boxes.sandboxFor(model, settings);
  return boxes;
}

/** An interrupted set-up may last minutes, and Docker may hang. What is left after the wait, the next start clears. */
export async function closeLocalResources(opening: Promise<LocalResources>, { signal }: Observer): Promise<void> {
  const close = async () => {
    const resources = await opening.catch(() => undefined);
    resources?.stop.abort();
    await resources?.grader.pool.close();
  };
  await Promise.race([close(), sleep(signal.aborted ? 3000 : 30_000, undefined, { ref: false })]);
}
