/** Finds a Docker engine, or starts one of our own. dockerode knows only DOCKER_HOST and the default socket. */
import { spawn } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { mkdir, open, readFile, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Docker from "dockerode";
import { z } from "zod";
import type { Notify } from "../../domain/events.ts";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { execute } from "../../host/commands.ts";
import { ensureCommand, isRootOnDebian } from "../../host/package-managers.ts";
import { cacheFolder } from "../../host/paths.ts";

interface Endpoint {
  address: string;
  /** Absent for DOCKER_HOST, which dockerode reads itself, with its TLS variables. */
  options?: Docker.DockerOptions;
  /** The setting that named it, for a message. */
  chosenBy?: string;
}

const DockerContext = z.object({
  Name: z.string(),
  Endpoints: z.object({ docker: z.object({ Host: z.string() }) }),
  Storage: z.object({ TLSPath: z.string() }),
});

/** Short, since socket paths end at 107 bytes. */
const RUNTIME_FOLDER = "/run/oxbench";
const PRIVATE_SOCKET = `${RUNTIME_FOLDER}/docker.sock`;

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
  throw new UsageError(
    `No Docker engine answers at ${tried}. ${remedy(denied, chosen?.chosenBy)} Or use --sandbox host.`,
  );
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

/** DOCKER_HOST, else the context that the `docker` command uses. */
export async function chosenEndpoint(): Promise<Endpoint | undefined> {
  const { DOCKER_HOST } = process.env;
  if (DOCKER_HOST) return { address: DOCKER_HOST, chosenBy: "DOCKER_HOST" };
  const context = await currentContext();
  if (!context || context.Name === "default") return undefined;
  const address = context.Endpoints.docker.Host;
  const options = connectionOptions(address, join(context.Storage.TLSPath, "docker"));
  return { address, options, chosenBy: `the context "${context.Name}"` };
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

function connectionOptions(address: string, tlsFolder: string): Docker.DockerOptions {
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

/** For a machine that has no engine. It changes nothing in the machine's network. */
async function startPrivateEngine(notify: Notify): Promise<void> {
  const [pidFile, logFile] = [`${RUNTIME_FOLDER}/pid`, `${RUNTIME_FOLDER}/log`];
  const execRoot = `${RUNTIME_FOLDER}/exec`;
  notify(`No Docker engine answers, so a private one is being started. To stop it: kill $(cat ${pidFile})`);
  const dockerd = await ensureCommand("dockerd", "docker.io", notify);
  await mkdir(RUNTIME_FOLDER, { recursive: true });
  await removeIfStale(pidFile, "dockerd");
  await removeIfStale(`${execRoot}/containerd/containerd.pid`, "containerd");

  const log = await open(logFile, "w");
  const places = ["--host", `unix://${PRIVATE_SOCKET}`, "--data-root", cacheFolder("docker"), "--exec-root", execRoot];
  const noNetwork = ["--bridge=none", "--iptables=false", "--ip6tables=false", "--ip-forward=false", "--ip-masq=false"];
  const engine = spawn(dockerd, [...places, "--pidfile", pidFile, ...noNetwork], {
    detached: true,
    cwd: "/",
    stdio: ["ignore", log.fd, log.fd],
  });
  engine.unref();
  await log.close();

  const answers = () => new Docker({ socketPath: PRIVATE_SOCKET }).ping().then(Boolean, () => false);
  for (let tries = 0; tries < 600 && engine.exitCode === null; tries++) {
    if (await answers()) return;
    await sleep(200);
  }
  const said = (await readFile(logFile, "utf8")).trim().split("\n").at(-1);
  throw new UsageError(`The private Docker engine did not start (${said}). See ${logFile}, or start Docker yourself.`);
}

/** Docker refuses to start while the id in an old pid file names any process at all, even a zombie. */
async function removeIfStale(pidFile: string, program: string): Promise<void> {
  const pid = await readFile(pidFile, "utf8").catch(() => "");
  const commandLine = await readFile(`/proc/${pid.trim()}/cmdline`, "utf8").catch(() => "");
  if (!commandLine.includes(program)) await rm(pidFile, { force: true });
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
