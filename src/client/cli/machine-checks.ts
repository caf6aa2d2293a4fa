/** `bench doctor`'s checks of the machine that the boxes run on. */
import { readFile } from "node:fs/promises";
import type Docker from "dockerode";
import type { SandboxOptions } from "../../config/options.ts";
import { capacityOf, hostProcessorWarning, thisMachine } from "../../sandbox/capacity.ts";
import { engineFacts, isPodman } from "../../sandbox/docker/engine-facts.ts";
import { choosePlatform } from "../../sandbox/docker/platform.ts";
import type { Finding } from "./finding.ts";

export async function describeEngine(docker: Docker): Promise<Finding> {
  const { Version } = await docker.version();
  return `${(await isPodman(docker)) ? "Podman" : "Docker"} ${Version}`;
}

export async function checkSnap(docker: Docker): Promise<Finding> {
  if (!(await engineFacts(docker)).isSnap) return undefined;
  return {
    note: "Docker from the snap starts no container with no-new-privileges, so each container sets that flag itself. If one still ends with `operation not permitted`, install Docker from apt instead.",
  };
}

export async function checkCaps(docker: Docker): Promise<Finding> {
  if ((await engineFacts(docker)).enforcesCaps) return undefined;
  return {
    note: "The engine cannot cap a container's memory or processes, so code that runs away can exhaust the machine. A rootless engine needs cgroup v2, with the memory and pids controllers delegated to your user.",
  };
}

/** Only root may read the setting, and only of this machine, so a system that is known to have it counts too. */
export async function checkKernel(docker: Docker): Promise<Finding> {
  const { system } = await engineFacts(docker);
  const bits = Number(await readFile("/proc/sys/vm/mmap_rnd_bits", "utf8").catch(() => 0));
  if (bits <= 28 && !system.startsWith("Ubuntu 24")) return undefined;
  return "vm.mmap_rnd_bits may be over 28, which hangs some sanitized programs. Ours are linked at a fixed address, so change nothing.";
}

export async function checkProcessor({ sandbox }: SandboxOptions, docker: Docker | undefined): Promise<Finding> {
  if (!docker && sandbox !== "host") return undefined;
  const notice = docker ? (await choosePlatform(docker)).notice : hostProcessorWarning();
  return notice ? { note: notice } : "x86-64";
}

export async function checkCapacity(options: SandboxOptions, docker: Docker | undefined): Promise<Finding> {
  if (!docker && options.sandbox !== "host") return undefined;
  const { summary, warning } = capacityOf(docker ? await engineFacts(docker) : thisMachine(), options);
  return warning ? { note: `${summary}. ${warning}` } : summary;
}
