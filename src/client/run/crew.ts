/** What this process needs in order to do a run's work itself: keys, and a sandbox. */
import { Workshop } from "../../activities/grade/workshop.ts";
import { dockerSandbox } from "../../activities/sandbox/docker/docker-sandbox.ts";
import { BoxPool } from "../../activities/sandbox/pool.ts";
import type { ClientFor } from "../../activities/translate/buyer.ts";
import { clientFor } from "../../activities/translate/providers/index.ts";
import type { Notify } from "../../domain/events.ts";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { isPrerecorded, type Model } from "../../domain/model.ts";
import { machineCache } from "../../store/machine-cache.ts";
import type { Options } from "../options.ts";

/** Refuses a missing key now, before any model is called. */
export function clientsFor(models: Model[], { apiKey }: Options): ClientFor {
  const called = models.filter((model) => !isPrerecorded(model));
  const providers = [...new Set(called.map(({ provider }) => provider))];
  if (apiKey && providers.length > 1) {
    throw new UsageError(`--api-key would go to ${providers.join(" and ")}. Set each provider's own variable instead.`);
  }
  const ownClient = (model: Model) => clientFor(model, { env: process.env, apiKey });
  called.forEach(ownClient);
  return ownClient;
}

/** The caller closes its pool. */
export async function openWorkshop({ jobs }: Options, notify: Notify, stopping: AbortSignal): Promise<Workshop> {
  const pool = new BoxPool(await dockerSandbox(notify), jobs);
  try {
    await pool.toolchain();
  } catch (error) {
    await pool.close();
    throw new UsageError(`The sandbox does not work: ${messageOf(error)}`);
  }
  return new Workshop(pool, machineCache(), notify, stopping);
}
