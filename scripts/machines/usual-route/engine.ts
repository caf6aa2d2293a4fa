/** An empty Docker engine that pulls through a proxy. It shares this machine's network, and changes nothing in it. */
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { ensureCommand } from "../../../src/host/package-managers.ts";
import { type EngineProcess, spawnEngine } from "../support/engine-process.ts";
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

export async function startProxiedEngine(folder: string, proxy: string, group: string): Promise<EngineProcess> {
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
  const env = { PATH: "/usr/sbin:/usr/bin:/sbin:/bin", HTTP_PROXY: proxy, HTTPS_PROXY: proxy };
  return spawnEngine({ command, env, socketPath: at("docker.sock"), logFile: at("engine.log"), cgroup: CGROUP });
}
