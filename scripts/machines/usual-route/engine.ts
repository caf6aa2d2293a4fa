/** An empty Docker engine that pulls through a proxy. It shares this machine's network, and changes nothing in it. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { open, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Docker from "dockerode";
import { execute } from "../../../src/host/commands.ts";
import { ensureCommand } from "../../../src/sandbox/docker/apt.ts";
import { REGISTRY_HOST } from "./proxy.ts";

const CGROUP = "oxbench-usual-route";

/** An engine looks a registry's name up even when it uses a proxy, so it gets an /etc/hosts of its own. */
const IN_NAMESPACE = `
mount -n --bind "$1" /etc/hosts; shift
resolver=$(cat /etc/resolv.conf)
mount -n -t tmpfs tmpfs /run
test -e /etc/resolv.conf || { mkdir -p "$(dirname "$(readlink -m /etc/resolv.conf)")"; echo "$resolver" > /etc/resolv.conf; }
"$@" &
wait $!`;

export interface ProxiedEngine {
  docker: Docker;
  address: string;
  stop(): Promise<void>;
}

export async function startProxiedEngine(folder: string, proxy: string, group: string): Promise<ProxiedEngine> {
  const dockerd = await ensureCommand("dockerd", "docker.io", console.error);
  const at = (name: string) => join(folder, name);
  await writeFile(at("hosts"), `127.0.0.1 localhost ${REGISTRY_HOST}\n`);
  await writeFile(at("daemon.json"), "{}");
  const address = `unix://${at("docker.sock")}`;
  const command = [
    ...["unshare", "--mount", "--pid", "--mount-proc", "--kill-child", "sh", "-ec", IN_NAMESPACE, "sh", at("hosts")],
    ...[dockerd, "--config-file", at("daemon.json"), "--host", address, "--group", group, "--data-root", at("data")],
    ...[`--cgroup-parent=/${CGROUP}`, "--exec-opt=native.cgroupdriver=cgroupfs"],
    ...["--bridge=none", "--iptables=false", "--ip6tables=false", "--ip-forward=false", "--ip-masq=false"],
  ];
  const log = await open(at("engine.log"), "w");
  const child = spawn("setpriv", ["--pdeathsig=KILL", ...command], {
    env: { PATH: "/usr/sbin:/usr/bin:/sbin:/bin", HTTP_PROXY: proxy, HTTPS_PROXY: proxy },
    stdio: ["ignore", log.fd, log.fd],
  });
  const ended = once(child, "exit");
  await log.close();

  const stop = async () => {
    child.kill("SIGKILL");
    await ended;
    // The kernel keeps a group until its last process has gone, which takes a moment.
    const remove = ["/sys/fs/cgroup", "-depth", "-type", "d", "-regex", `.*/${CGROUP}\\(/.*\\)?`, "-delete"];
    const removed = () =>
      execute("find", remove).then(
        () => true,
        () => false,
      );
    for (let tries = 0; tries < 25 && !(await removed()); tries++) await sleep(200);
  };
  const docker = new Docker({ socketPath: at("docker.sock") });
  for (let tries = 0; tries < 600 && child.exitCode === null; tries++) {
    if (await docker.ping().then(Boolean, () => false)) return { docker, address, stop };
    await sleep(200);
  }
  await stop();
  throw new Error(`The engine did not start:\n${(await readFile(at("engine.log"), "utf8")).slice(-2000)}`);
}
