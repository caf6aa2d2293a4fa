/** Docker's own CLI on an engine, and an engine whose containers reach one another and nothing else. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execute, type ExecuteOptions } from "../../../src/host/commands.ts";
import { cacheFolder } from "../../../src/host/paths.ts";
import { ensureCommand } from "../../../src/host/package-managers.ts";
import { until } from "../../../tests/support/bench.ts";
import { scratch } from "../../../tests/support/folders.ts";

/** An address for documentation (RFC 5737), at which containers reach the namespace that holds their engine. */
export const NAMESPACE_ADDRESS = "192.0.2.1";
const CGROUP = "oxbench-compose";

export class Engine {
  readonly env: NodeJS.ProcessEnv;

  constructor(readonly socket: string) {
    // The classic builder needs no plugin, and asks no registry about an image that is there.
    this.env = {
      PATH: process.env.PATH,
      DOCKER_HOST: `unix://${socket}`,
      DOCKER_CONFIG: scratch(),
      DOCKER_BUILDKIT: "0",
    };
  }

  async docker(args: string[], options: ExecuteOptions = {}): Promise<string> {
    return (await execute("docker", args, { ...options, env: { ...this.env, ...options.env } })).trim();
  }

  imageId(image: string): Promise<string | undefined> {
    return this.docker(["image", "inspect", "--format={{.Id}}", image]).catch(() => undefined);
  }

  /** Copies those of the images that this engine lacks. */
  async loadFrom(other: Engine, images: string[]): Promise<void> {
    const lacking: string[] = [];
    for (const image of images) if ((await this.imageId(image)) !== (await other.imageId(image))) lacking.push(image);
    if (lacking.length === 0) return;
    console.error(`Copying ${lacking.join(", ")} to Compose's engine.`);
    const copy = 'docker --host "unix://$0" save "$@" | docker load';
    await execute("bash", ["-o", "pipefail", "-c", copy, other.socket, ...lacking], { env: this.env });
  }
}

/** Its bridges and mounts are in namespaces of its own, which end with it. Its images are kept for the next time. */
export async function startIsolatedEngine() {
  const dockerd = await ensureCommand("dockerd", "docker.io", console.error);
  await ensureCommand("ip", "iproute2", console.error);
  const [runtime, data] = [scratch(), cacheFolder("machines/compose-engine")];
  mkdirSync(data, { recursive: true });
  const engine = new Engine(join(runtime, "docker.sock"));
  const settings = {
    hosts: [`unix://${engine.socket}`],
    pidfile: join(runtime, "pid"),
    "data-root": data,
    "exec-root": join(runtime, "exec"),
    "cgroup-parent": `/${CGROUP}`,
    "exec-opts": ["native.cgroupdriver=cgroupfs"],
    // Not the machine's name servers: only the containers' own names resolve.
    dns: ["127.0.0.1"],
    iptables: false,
    "ip-forward": false,
    "ip-masq": false,
  };
  writeFileSync(join(runtime, "daemon.json"), JSON.stringify(settings));
  const script = `ip link set lo up && ip address add ${NAMESPACE_ADDRESS}/32 dev lo && exec "$@"`;
  const command = ["sh", "-c", script, "sh", dockerd, "--config-file", join(runtime, "daemon.json")];
  const log = openSync(join(runtime, "log"), "w");
  const daemon = spawn("unshare", ["--net", "--mount", ...command], { stdio: ["ignore", log, log] });
  const ended = once(daemon, "exit");
  const stop = async () => {
    daemon.kill("SIGTERM");
    await ended;
    await execute("find", ["/sys/fs/cgroup", "-depth", "-type", "d", "-name", CGROUP, "-delete"]).catch(
      () => undefined,
    );
  };

  const answers = () => engine.docker(["version"]).then(Boolean, () => false);
  await until("Compose's engine answers", async () => daemon.exitCode !== null || (await answers()));
  if (daemon.exitCode !== null)
    throw new Error(`Compose's engine did not start:\n${readFileSync(join(runtime, "log"), "utf8").slice(-2000)}`);
  /** Put before a command, runs it where the published ports are. */
  const enter = ["nsenter", `--net=/proc/${daemon.pid}/ns/net`];
  return { engine, enter, stop };
}
