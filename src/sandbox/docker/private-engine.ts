/** A Docker engine of our own, for a machine that has none. It changes nothing in the machine's network. */
import { spawn } from "node:child_process";
import { mkdir, open, readFile, rm } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import Docker from "dockerode";
import type { Notify } from "../../domain/events.ts";
import { UsageError } from "../../domain/fault.ts";
import { cacheFolder } from "../../host/paths.ts";
import { ensureCommand } from "../../host/package-managers.ts";

/** Short, since socket paths end at 107 bytes. */
const RUNTIME_FOLDER = "/run/oxbench";
export const PRIVATE_SOCKET = `${RUNTIME_FOLDER}/docker.sock`;

export async function startPrivateEngine(
  notify: Notify,
  { runtime = RUNTIME_FOLDER, data = cacheFolder("docker") } = {},
): Promise<void> {
  const [socketPath, pidFile, logFile] = [`${runtime}/docker.sock`, `${runtime}/pid`, `${runtime}/log`];
  notify(`No Docker engine answers, so a private one is being started. To stop it: kill $(cat ${pidFile})`);
  const dockerd = await ensureCommand("dockerd", "docker.io", notify);
  await mkdir(runtime, { recursive: true });
  await removeIfStale(pidFile, "dockerd");
  await removeIfStale(`${runtime}/exec/containerd/containerd.pid`, "containerd");

  const log = await open(logFile, "w");
  const places = ["--host", `unix://${socketPath}`, "--data-root", data, "--exec-root", `${runtime}/exec`];
  const noNetwork = ["--bridge=none", "--iptables=false", "--ip6tables=false", "--ip-forward=false", "--ip-masq=false"];
  const engine = spawn(dockerd, [...places, "--pidfile", pidFile, ...noNetwork], {
    detached: true,
    cwd: "/",
    stdio: ["ignore", log.fd, log.fd],
  });
  engine.unref();
  await log.close();

  const answers = () => new Docker({ socketPath }).ping().then(Boolean, () => false);
  for (let tries = 0; tries < 600 && engine.exitCode === null; tries++) {
    if (await answers()) return;
    await sleep(200);
  }
  const said = (await readFile(logFile, "utf8")).trim().split("\n").at(-1);
  throw new UsageError(`The private Docker engine did not start (${said}). See ${logFile}, or start Docker yourself.`);
}

/** Docker refuses to start while the id in an old pid file names any process at all, even a zombie. */
async function removeIfStale(pidFile: string, program: string): Promise<void> {
  const read = (path: string) => readFile(path, "utf8").catch(() => "");
  if (!(await read(`/proc/${(await read(pidFile)).trim()}/cmdline`)).includes(program))
    await rm(pidFile, { force: true });
}
