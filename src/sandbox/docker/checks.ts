/** `bench doctor`'s checks of Docker. They pull and install nothing, and show no secret. */
import { readFile } from "node:fs/promises";
import type Docker from "dockerode";
import { findCommand } from "../../host/commands.ts";
import { mirrorsOnly } from "../../host/package-managers.ts";
import { type CapacityOptions, checkCapacity } from "../capacity.ts";
import { cargoConfigFiles } from "../cargo-config.ts";
import type { Checks, Finding } from "../sandbox.ts";
import { engineFacts } from "./engine-facts.ts";
import { findEngine } from "./engine.ts";
import { hasImage } from "./image-api.ts";
import { loginCommand, namedBase, officialBase } from "./image-base.ts";
import { imageName } from "./image.ts";
import { networkForFetching } from "./network.ts";
import { choosePlatform } from "./platform.ts";

const SNAP_NOTE =
  "Docker from the snap starts no container with no-new-privileges, so each container sets that flag itself. If one still ends with `operation not permitted`, install Docker from apt instead.";
const NO_CAPS_NOTE =
  "The engine cannot cap a container's memory or processes, so code that runs away can exhaust the machine. A rootless engine needs cgroup v2, with the memory and pids controllers delegated to your user.";

export async function dockerChecks(options: CapacityOptions): Promise<Checks> {
  const finding = findEngine();
  const Engine = async () => {
    const { isPodman, version } = await engineFacts(await finding);
    return `${isPodman ? "Podman" : "Docker"} ${version}`;
  };
  const docker = await finding.catch(() => undefined);
  if (!docker) return { Engine, Image: () => ({ note: "It cannot be looked for without an engine." }) };
  return {
    Engine,
    Snap: async () => ((await engineFacts(docker)).isSnap ? { note: SNAP_NOTE } : undefined),
    Caps: async () => ((await engineFacts(docker)).enforcesCaps ? undefined : { note: NO_CAPS_NOTE }),
    Kernel: () => checkKernel(docker),
    Processor: () => checkProcessor(docker),
    Capacity: async () => checkCapacity(await engineFacts(docker), options),
    Registry: checkRegistry,
    Network: () => checkNetwork(docker),
    Image: () => checkImage(docker),
  };
}

/** Only root may read the setting, and only of this machine, so a system that is known to have it counts too. */
async function checkKernel(docker: Docker): Promise<Finding> {
  const { system } = await engineFacts(docker);
  const bits = Number(await readFile("/proc/sys/vm/mmap_rnd_bits", "utf8").catch(() => 0));
  if (bits <= 28 && !system.startsWith("Ubuntu 24")) return undefined;
  return "vm.mmap_rnd_bits may be over 28, which hangs some sanitized programs. Ours are linked at a fixed address, so change nothing.";
}

async function checkProcessor(docker: Docker): Promise<Finding> {
  const { notice } = await choosePlatform(docker);
  return notice ? { note: notice } : "x86-64";
}

async function checkRegistry(): Promise<Finding> {
  if (mirrorsOnly() && !namedBase()) return undefined;
  const base = namedBase() ?? (await officialBase());
  if (!findCommand("docker")) return `${base} is pulled with no login, as there is no docker command`;
  return `${base} is pulled by the docker command. If that is refused or limited, run ${loginCommand(base)}, or set BENCH_BASE_IMAGE to a copy.`;
}

async function checkNetwork(docker: Docker): Promise<Finding> {
  if (mirrorsOnly()) return undefined;
  const { mode, proxies } = await networkForFetching(docker, cargoConfigFiles()[0]?.content);
  const network = mode === "host" ? "the host's network" : "the engine's own network";
  if (!proxies.https_proxy && !proxies.http_proxy && !proxies.all_proxy)
    return `set-up fetches packages over ${network}, with no proxy from Docker's config.json or the shell`;
  const found = `set-up fetches packages over ${network}, through your proxy`;
  if ((await engineFacts(docker)).hasProxy) return found;
  return {
    note: `${found}, but the engine reports none for its own pulls. If they fail, set "proxies" in its daemon.json, or HTTPS_PROXY for its service.`,
  };
}

async function checkImage(docker: Docker): Promise<Finding> {
  const name = await imageName((await choosePlatform(docker)).architecture);
  if (await hasImage(docker, name)) return name;
  return { note: `${name} is not built yet. The first run builds it; so does \`bench setup\`.` };
}
