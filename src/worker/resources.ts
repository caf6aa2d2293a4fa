/** What this process needs in order to do a run's work itself: keys, and a sandbox. */
import type { ClientFor } from "../activities/buyer.ts";
import type { Options } from "../config/options.ts";
import type { Notify } from "../domain/events.ts";
import { messageOf, UsageError } from "../domain/fault.ts";
import type { LlmClient } from "../domain/llm.ts";
import { isPrerecorded, type Model } from "../domain/model.ts";
import type { Program } from "../domain/program.ts";
import type { Caps } from "../domain/settings.ts";
import { Grader } from "../grading/grader.ts";
import { clientFor, PROVIDER_NAMES } from "../models/providers/index.ts";
import { openSandbox } from "../sandbox/open-sandbox.ts";
import { BoxPool } from "../sandbox/pool.ts";
import { machineCache } from "../store/machine-cache.ts";
import { commandClient } from "../translators/command-client.ts";

/**
 * Refuses a missing key now, before any model is called. A run's own record of a command is trusted only for the
 * models given here, so a cluster's worker runs none but those of its own bench.toml.
 */
export function clientsFor(models: Model[], options: Options): ClientFor {
  const { apiKey, commands, clients = {} } = options;
  const called = models.filter((model) => !isPrerecorded(model));
  const hosted = called.filter(({ provider }) => PROVIDER_NAMES.includes(provider));
  const servers = [...new Set(hosted.map(({ provider, baseUrl }) => baseUrl ?? provider))];
  if (apiKey && servers.length > 1) {
    throw new UsageError(`--api-key would go to ${servers.join(" and ")}. Set each provider's own variable instead.`);
  }
  const makerOf = (model: Model): ((program: Program) => LlmClient) => {
    if (model.provider === "command") {
      const translator =
        new Map(Object.entries(commands)).get(model.id) ?? called.find(({ name }) => name === model.name)?.translator;
      if (!translator) throw new UsageError(`Its bench.toml has no [commands.${model.id}].`);
      return (program) => commandClient(translator, program);
    }
    const client = model.provider === "client" ? clients[model.id] : clientFor(model, { env: process.env, apiKey });
    if (!client)
      throw new UsageError(`${model.name} is a program's own LlmClient. Run that program again to continue.`);
    return () => client;
  };
  called.forEach(makerOf);
  return (model, program) => makerOf(model)(program);
}

/** The caller closes its pool. */
export async function openGrader(
  { jobs, sandbox = "docker" }: Pick<Options, "jobs" | "sandbox">,
  notify: Notify,
  stopping: AbortSignal,
): Promise<Grader> {
  return new Grader(new BoxPool(await openSandbox(sandbox, notify), jobs), machineCache(), notify, stopping);
}

/** Runs a first job before anything is paid for, as an engine may refuse the caps. Returns the toolchain. */
export function tryFirstContainer({ pool }: Grader, caps?: Caps): Promise<string> {
  return pool.toolchain(caps).catch((error: unknown) => {
    throw new UsageError(`The sandbox does not work: ${messageOf(error)}`);
  });
}
