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

const Version = z.object({
  Version: z.string().default(""),
  Components: z.array(z.object({ Name: z.string() })).nullish(),
});

/** Docker gives the kernel's name for a processor, and Podman the images'. */
const IMAGE_ARCHITECTURES: Record<string, string> = { x86_64: "amd64", aarch64: "arm64" };

/** Makes a question be asked once for each connection, unless it fails. */
export function oncePerEngine<T>(ask: (docker: Docker) => Promise<T>): (docker: Docker) => Promise<T> {
  const answers = new WeakMap<Docker, Promise<T>>();
  return (docker) => {
    const answer = answers.get(docker) ?? ask(docker);
    answers.set(docker, answer);
    answer.catch(() => answers.delete(docker));
    return answer;
  };
}

export const engineFacts = oncePerEngine(async (docker) => {
  const info = Info.parse(await docker.info());
  const version = Version.parse(await docker.version());
  return {
    version: version.Version,
    /** Podman answers Docker's API, but sets up a container otherwise. */
    isPodman: version.Components?.some(({ Name }) => Name.startsWith("Podman")) ?? false,
    /** As images name it: `amd64`, `arm64`. */
    architecture: IMAGE_ARCHITECTURES[info.Architecture] ?? info.Architecture,
    processors: info.NCPU,
    memoryMb: Math.floor(info.MemTotal / 2 ** 20),
    system: info.OperatingSystem,
    isSnap: info.DockerRootDir.startsWith("/var/snap/"),
    enforcesCaps: info.MemoryLimit && info.PidsLimit,
    /** For its own pulls. */
    hasProxy: Boolean(info.HttpProxy || info.HttpsProxy),
  };
});
