import Docker from "dockerode";
import type { Notify } from "../../domain/events.ts";
import { UsageError } from "../../domain/fault.ts";
import { isRootOnDebian } from "../../host/package-managers.ts";
import { chosenEndpoint, usualEndpoints } from "./endpoints.ts";
import { startPrivateEngine } from "./private-engine.ts";

/** The engine that the user has chosen, else the first that answers in the usual places. */
export async function findEngine(): Promise<Docker> {
  const chosen = await chosenEndpoint();
  const endpoints = chosen ? [chosen] : usualEndpoints();
  let denied = false;
  for (const { options } of endpoints) {
    try {
      const docker = new Docker(options);
      await withEngineTimeout(10, docker.ping());
      return docker;
    } catch (error) {
      denied ||= String(error).includes("EACCES");
    }
  }
  const tried = endpoints.map(({ address }) => address).join(", ");
  throw new UsageError(`No Docker engine answers at ${tried}. ${remedy(denied, chosen?.by)} Or use --sandbox host.`);
}

/** As `findEngine`, but starts a private one where there is none and we may. */
export function obtainEngine(notify: Notify): Promise<Docker> {
  return findEngine().catch(async (error: unknown) => {
    if (!isRootOnDebian() || (await chosenEndpoint())) throw error;
    await startPrivateEngine(notify);
    return findEngine();
  });
}

function remedy(denied: boolean, chosenBy: string | undefined): string {
  if (denied) return "Permission was denied: add yourself to the docker group, and log in again.";
  if (chosenBy) return `Start Docker there, or correct ${chosenBy}.`;
  if (isRootOnDebian()) return "Start Docker, or let `bench setup` install and start a private engine.";
  return "Install and start Docker, or set DOCKER_HOST.";
}

/** An engine that has frozen takes requests and never answers. Should it thaw, `discard` gets the late answer. */
export function withEngineTimeout<T>(secs: number, request: Promise<T>, discard?: (late: T) => unknown): Promise<T> {
  return new Promise((resolve, reject) => {
    const giveUp = () => {
      reject(new Error(`the engine gave no answer in ${secs} s`));
      request.then(discard).catch(() => undefined);
    };
    const timer = setTimeout(giveUp, secs * 1000).unref();
    void request.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** The HTTP status behind one of dockerode's errors. */
export function httpStatus(error: unknown): unknown {
  return error instanceof Error && "statusCode" in error ? error.statusCode : undefined;
}
