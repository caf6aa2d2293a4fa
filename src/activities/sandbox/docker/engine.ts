import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import Docker from "dockerode";
import { UsageError } from "../../../domain/fault.ts";
import { canStartPrivateEngine, PRIVATE_SOCKET } from "./private-engine.ts";

/** The engine that answers first among the places where one may be. DOCKER_HOST, when set, is the only place. */
export async function findEngine(): Promise<Docker> {
  const host = process.env.DOCKER_HOST;
  const sockets = ["/var/run/docker.sock", PRIVATE_SOCKET];
  const candidates = host
    ? [() => new Docker()]
    : sockets.filter((path) => existsSync(path)).map((socketPath) => () => new Docker({ socketPath }));
  let denied = false;
  for (const connect of candidates) {
    try {
      const docker = connect();
      const silence = sleep(10_000, undefined, { ref: false }).then(() => Promise.reject(new Error("No answer.")));
      await Promise.race([docker.ping(), silence]);
      return docker;
    } catch (error) {
      denied ||= String(error).includes("EACCES");
    }
  }
  throw new UsageError(`No Docker engine answers at ${host || sockets.join(", ")}. ${remedy(denied)}`);
}

function remedy(denied: boolean): string {
  if (denied) return "Permission was denied: add yourself to the docker group, and log in again.";
  if (process.env.DOCKER_HOST) return "Start Docker there, or correct DOCKER_HOST.";
  if (canStartPrivateEngine()) return "Start Docker, or let `bench setup` install and start a private engine.";
  return "Install and start Docker, or set DOCKER_HOST.";
}

/** The HTTP status behind one of dockerode's errors. */
export function statusOf(error: unknown): unknown {
  return error instanceof Error && "statusCode" in error ? error.statusCode : undefined;
}
