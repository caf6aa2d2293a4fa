/** What an engine says about itself. Its machine may be another than ours: a VM, or a server. */
import type Docker from "dockerode";
import { z } from "zod";

const Info = z.object({
  Architecture: z.string(),
  NCPU: z.number(),
  MemTotal: z.number(),
  OperatingSystem: z.string().default(""),
  DockerRootDir: z.string().default(""),
  MemoryLimit: z.boolean().default(true),
  PidsLimit: z.boolean().default(true),
  HttpProxy: z.string().default(""),
  HttpsProxy: z.string().default(""),
});

export interface EngineFacts {
  /** As images name it: `amd64`, `arm64`. */
  architecture: string;
  processors: number;
  memoryMb: number;
  system: string;
  isSnap: boolean;
  /** Whether it can hold a container to its caps on memory and processes. */
  enforcesCaps: boolean;
  /** Whether its own pulls go through a proxy. */
  hasProxy: boolean;
}

/** Docker gives the kernel's name for a processor, and Podman the images'. */
const IMAGE_ARCHITECTURES: Record<string, string> = { x86_64: "amd64", aarch64: "arm64" };

const asked = new WeakMap<Docker, Promise<EngineFacts>>();

/** Asks once for each connection. */
export function engineFacts(docker: Docker): Promise<EngineFacts> {
  const facts = asked.get(docker) ?? ask(docker);
  asked.set(docker, facts);
  facts.catch(() => asked.delete(docker));
  return facts;
}

async function ask(docker: Docker): Promise<EngineFacts> {
  const info = Info.parse(await docker.info());
  return {
    architecture: IMAGE_ARCHITECTURES[info.Architecture] ?? info.Architecture,
    processors: info.NCPU,
    memoryMb: Math.floor(info.MemTotal / 2 ** 20),
    system: info.OperatingSystem,
    isSnap: info.DockerRootDir.startsWith("/var/snap/"),
    enforcesCaps: info.MemoryLimit && info.PidsLimit,
    hasProxy: Boolean(info.HttpProxy || info.HttpsProxy),
  };
}

const Version = z.object({ Components: z.array(z.object({ Name: z.string() })).nullish() });

const known = new WeakMap<Docker, boolean>();

/** Podman answers Docker's API, but sets up a container otherwise. */
export async function isPodman(docker: Docker): Promise<boolean> {
  if (!known.has(docker)) {
    const { Components } = Version.parse(await docker.version());
    known.set(docker, Components?.some(({ Name }) => Name.startsWith("Podman")) ?? false);
  }
  return known.get(docker) === true;
}
