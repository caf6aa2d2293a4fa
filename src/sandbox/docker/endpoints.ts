/** Where a Docker engine may be. dockerode knows only DOCKER_HOST and the default socket. */
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { DockerOptions } from "dockerode";
import { z } from "zod";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { execute } from "../../host/commands.ts";
import { PRIVATE_SOCKET } from "./private-engine.ts";

export interface Endpoint {
  address: string;
  /** Absent for DOCKER_HOST, which dockerode reads itself, with its TLS variables. */
  options?: DockerOptions;
}

const DockerContext = z.object({
  Name: z.string(),
  Endpoints: z.object({ docker: z.object({ Host: z.string() }) }),
  Storage: z.object({ TLSPath: z.string() }),
});

/** DOCKER_HOST, else the context that the `docker` command uses. `by` says which, for a message. */
export async function chosenEndpoint(): Promise<(Endpoint & { by: string }) | undefined> {
  const { DOCKER_HOST } = process.env;
  if (DOCKER_HOST) return { address: DOCKER_HOST, by: "DOCKER_HOST" };
  const context = await currentContext();
  if (!context || context.Name === "default") return undefined;
  const address = context.Endpoints.docker.Host;
  const options = connectionOptions(address, join(context.Storage.TLSPath, "docker"));
  return { address, options, by: `the context "${context.Name}"` };
}

/** Nothing if there is no `docker` command, or if it is Podman under that name. */
async function currentContext(): Promise<z.infer<typeof DockerContext> | undefined> {
  try {
    const printed = await execute("docker", ["context", "inspect"], { timeout: 30_000 });
    return z.array(DockerContext).parse(JSON.parse(printed))[0];
  } catch (error) {
    const name = /context "([^"]+)"/.exec(messageOf(error))?.[1] ?? process.env.DOCKER_CONTEXT;
    if (!name || name === "default") return undefined;
    throw new UsageError(
      `The Docker context "${name}" cannot be used. Choose one with \`docker context use\`, or set DOCKER_HOST. ${messageOf(error)}`,
    );
  }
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

function connectionOptions(address: string, tlsFolder: string): DockerOptions {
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
