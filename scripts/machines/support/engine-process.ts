/** A container engine as a child of this process, which ends with it. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { open, readFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import Docker from "dockerode";
import { execute } from "../../../src/host/commands.ts";

interface EngineLaunch {
  command: string[];
  cwd?: string;
  env: Record<string, string>;
  socketPath: string;
  logFile: string;
  /** The control group below which it puts its containers. */
  cgroup: string;
}

export interface EngineProcess {
  docker: Docker;
  /** For DOCKER_HOST. */
  address: string;
  pid?: number;
  stop(): Promise<void>;
}

/** Resolves once it answers. */
export async function spawnEngine(launch: EngineLaunch): Promise<EngineProcess> {
  const { command, cwd, env, socketPath, logFile, cgroup } = launch;
  const log = await open(logFile, "w");
  const child = spawn("setpriv", ["--pdeathsig=KILL", ...command], { cwd, env, stdio: ["ignore", log.fd, log.fd] });
  const ended = once(child, "exit");
  await log.close();

  const stop = async () => {
    child.kill("SIGKILL");
    await ended;
    await removeCgroups(cgroup);
  };
  const docker = new Docker({ socketPath });
  for (let tries = 0; tries < 600 && child.exitCode === null; tries++) {
    const answers = await docker.ping().then(Boolean, () => false);
    if (answers) return { docker, address: `unix://${socketPath}`, pid: child.pid, stop };
    await sleep(200);
  }
  await stop();
  throw new Error(`The engine did not start. ${logFile} ends:\n${(await readFile(logFile, "utf8")).slice(-2000)}`);
}

/** The kernel refuses to remove a group until its last process has gone, which takes a moment. */
async function removeCgroups(name: string): Promise<void> {
  const remove = ["/sys/fs/cgroup", "-depth", "-type", "d", "-regex", `.*/${name}\\(/.*\\)?`, "-delete"];
  for (let tries = 0; tries < 25; tries++) {
    if ((await execute("find", remove).catch(() => undefined)) !== undefined) return;
    await sleep(200);
  }
}
