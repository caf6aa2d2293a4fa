import type Docker from "dockerode";
import type { Notify } from "../../domain/events.ts";
import { Caps } from "../../domain/settings.ts";
import { mirrorsOnly } from "../../host/package-managers.ts";
import { cargoConfigFiles } from "../cargo-config.ts";
import { fetchInNetworkedBox, fetchWithMachineCargo } from "../crate-fetch.ts";
import type { Sandbox, SandboxBackend } from "../sandbox.ts";
import { dockerChecks } from "./checks.ts";
import { removeOrphans, startContainer } from "./container.ts";
import { engineFacts } from "./engine-facts.ts";
import { findEngine, obtainEngine } from "./engine.ts";
import { ensureImage } from "./image.ts";
import { ensureLayer } from "./layer.ts";
import { networkForFetching } from "./network.ts";
import { findOldImages } from "./old-images.ts";
import { choosePlatform } from "./platform.ts";

export const dockerBackend: SandboxBackend = {
  open: dockerSandbox,
  prepare: obtainEngine,
  checks: dockerChecks,
  findRemovable: async (options) => findOldImages(await findEngine(), options),
  runsAnyAgent: true,
};

export async function dockerSandbox(notify: Notify): Promise<Sandbox> {
  const docker = await findEngine();
  const { notice } = await choosePlatform(docker);
  if (notice) notify(notice);
  const [image] = await Promise.all([ensureImage(docker, notify), removeOrphans(docker)]);
  return sandboxOfImage(docker, image);
}

async function sandboxOfImage(docker: Docker, image: string): Promise<Sandbox> {
  return {
    kind: "docker",
    id: (await docker.getImage(image).inspect()).Id,
    machine: await engineFacts(docker),
    open: (caps) => startContainer(docker, image, caps),
    withLayer: async (layer, notify) => sandboxOfImage(docker, await ensureLayer(docker, image, layer, notify)),
    async fetchCrates(files, progress) {
      if (mirrorsOnly()) return fetchWithMachineCargo(files, progress);
      const config = cargoConfigFiles();
      const { mode, proxies } = await networkForFetching(docker, config[0]?.content);
      const box = await startContainer(docker, image, Caps.parse({ diskMb: 1024, memoryMb: 3072 }), mode);
      return fetchInNetworkedBox(box, files, config, proxies).finally(() => box.close());
    },
  };
}
