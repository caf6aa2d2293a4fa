/** `bench setup` puts on a machine what runs need, and `bench clean` removes what they have left there. */
import { resolveOptions } from "../../../config/resolve-options.ts";
import { messageOf, UsageError } from "../../../domain/fault.ts";
import { SandboxKind } from "../../../domain/settings.ts";
import { DEFAULT_SANDBOX, loadBackend, openSandbox } from "../../../sandbox/backends.ts";
import { findCacheUser, findGraderCaches, type Removable } from "../../../store/machine-cache.ts";
import { ensureTemporal } from "../../../worker/temporal-binary.ts";
import type { Action } from "../flags.ts";
import { say } from "../terminal/terminal.ts";

export const setup: Action = async (_, flags) => {
  const { sandbox = DEFAULT_SANDBOX } = await resolveOptions(flags);
  await (await loadBackend(sandbox)).prepare?.(say);
  await Promise.all([openSandbox(sandbox, say), ensureTemporal(say)]);
  return 0;
};

export const clean: Action = async (_, flags) => {
  const { sandbox, dryRun } = await resolveOptions(flags);
  if ((await sayIfInUse(dryRun)) && !dryRun) return 1;

  const found = await findGraderCaches();
  for (const kind of sandbox ? [sandbox] : SandboxKind.options)
    found.push(...(await findInBackend(kind, flags.all === true)));

  let freed = 0;
  let status = 0;
  for (const item of found) {
    // Cleaning may take minutes, in which a run can start.
    if (!dryRun && (await sayIfInUse(dryRun))) return 1;
    try {
      if (!dryRun) await item.remove();
      process.stdout.write(`${formatBytes(item.bytes).padStart(11)}  ${item.name}\n`);
      freed += item.bytes;
    } catch (error) {
      say(`The ${item.name} could not be removed: ${messageOf(error)}`);
      status = 1;
    }
  }
  const total = `${dryRun ? "Would free" : "Freed"} about ${formatBytes(freed)}.`;
  process.stdout.write(`${found.length > 0 ? total : "There is nothing to remove."}\n`);
  return status;
};

/** Resolves to whether another `bench` is using the cache. */
async function sayIfInUse(dryRun: boolean | undefined): Promise<boolean> {
  const user = await findCacheUser({ removeStale: !dryRun });
  if (!user) return false;
  say(`Process ${user.pid} on ${user.machine} is using the cache, so nothing can be removed until it ends.`);
  say(`If it has ended already, delete ${user.mark}`);
  return true;
}

/** A back end that cannot be reached, such as a Docker that is stopped, does not keep the rest from being cleaned. */
async function findInBackend(kind: SandboxKind, all: boolean): Promise<Removable[]> {
  try {
    return (await (await loadBackend(kind)).findRemovable?.({ all })) ?? [];
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    say(`What --sandbox ${kind} keeps is left as it is. ${error.message.split(". ")[0]}.`);
    return [];
  }
}

const formatBytes = (bytes: number) => `${(bytes / 2 ** 20).toFixed(1)} MiB`;
