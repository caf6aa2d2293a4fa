/** Where a Docker engine may be. dockerode knows only DOCKER_HOST and the default socket. */
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { DockerOptions } from "dockerode";
import { z } from "zod";
import { UsageError } from "../../domain/fault.ts";
import { sha256 } from "../../store/hash.ts";
import { PRIVATE_SOCKET } from "./private-engine.ts";

export interface Endpoint {
  address: string;
  /** Absent for DOCKER_HOST, which dockerode reads itself, with its TLS variables. */
  options?: DockerOptions;
}

const Config = z.object({ currentContext: z.string().optional() });
const Context = z.object({ Endpoints: z.object({ docker: z.object({ Host: z.string() }) }) });

/** As Docker's CLI has it: DOCKER_HOST, else DOCKER_CONTEXT, else the current context. */
export function chosenEndpoint(): (Endpoint & { by: string }) | undefined {
  const { DOCKER_HOST, DOCKER_CONTEXT, DOCKER_CONFIG } = process.env;
  if (DOCKER_HOST) return { address: DOCKER_HOST, by: "DOCKER_HOST" };
  const home = DOCKER_CONFIG || join(homedir(), ".docker");
  const name = DOCKER_CONTEXT || readJson(join(home, "config.json"), Config)?.currentContext;
  if (!name || name === "default") return undefined;
  const address = readJson(join(home, "contexts/meta", sha256(name), "meta.json"), Context)?.Endpoints.docker.Host;
  if (!address)
    throw new UsageError(`The Docker context "${name}" does not exist. Choose one with \`docker context use\`.`);
  return {
    address,
    options: optionsOf(address, join(home, "contexts/tls", sha256(name), "docker")),
    by: `the context "${name}"`,
  };
}

/** Docker itself, rootless, Docker Desktop, Colima, Rancher, OrbStack, Podman, and ours. */
export function usualEndpoints(): Endpoint[] {
  const runtime = process.env.XDG_RUNTIME_DIR || `/run/user/${process.getuid?.()}`;
  const atHome = [
    ".docker/run",
    ".docker/desktop",
    ".colima/default",
    ".config/colima/default",
    ".rd",
    ".orbstack/run",
  ];
  const sockets = [
    "/var/run/docker.sock",
    join(runtime, "docker.sock"),
    ...atHome.map((folder) => join(homedir(), folder, "docker.sock")),
    join(runtime, "podman/podman.sock"),
    "/run/podman/podman.sock",
    PRIVATE_SOCKET,
  ];
  return sockets
    .filter((path, index) => index === 0 || existsSync(path))
    .map((socketPath) => ({ address: socketPath, options: { socketPath } }));
}

function optionsOf(address: string, tlsFolder: string): DockerOptions {
  const socketPath = /^(?:unix|npipe):\/\/(.*)/.exec(address)?.[1];
  if (socketPath) return { socketPath };
  const { protocol, hostname: host, port, username } = new URL(address);
  if (protocol === "ssh:")
    return { protocol: "ssh", host, port: port || 22, username, sshOptions: { agent: process.env.SSH_AUTH_SOCK } };
  const [ca, cert, key] = ["ca", "cert", "key"]
    .map((name) => join(tlsFolder, `${name}.pem`))
    .map((path) => (existsSync(path) ? readFileSync(path) : undefined));
  return ca || cert
    ? { protocol: "https", host, port: port || 2376, ca, cert, key }
    : { protocol: "http", host, port: port || 2375 };
}

function readJson<T>(path: string, schema: z.ZodType<T>): T | undefined {
  try {
    return schema.parse(JSON.parse(readFileSync(path, "utf8")));
  } catch {
    return undefined;
  }
}
