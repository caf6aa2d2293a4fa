/** Podman answers Docker's API, but sets up a container otherwise. */
import type Docker from "dockerode";
import { z } from "zod";

const Version = z.object({ Components: z.array(z.object({ Name: z.string() })).nullish() });

const known = new WeakMap<Docker, boolean>();

export async function isPodman(docker: Docker): Promise<boolean> {
  if (!known.has(docker)) {
    const { Components } = Version.parse(await docker.version());
    known.set(docker, Components?.some(({ Name }) => Name.startsWith("Podman")) ?? false);
  }
  return known.get(docker) === true;
}
