import type Docker from "dockerode";
import type { Notify } from "../../domain/events.ts";
import { Caps } from "../../domain/settings.ts";
import { mirrorsOnly } from "../../host/package-managers.ts";
import { cargoConfigFiles } from "../cargo-config.ts";
import { fetchInNetworkedBox, fetchWithMachineCargo } from "../crate-fetch.ts";
import type { Sandbox, SandboxBackend } from "../sandbox.ts";
import { dockerChecks } from "./checks.ts";
import { removeOrphans, startContainer } from "./container.ts";
import { findEngine, obtainEngine } from "./engine.ts";
import { engineFacts } from "./engine-facts.ts";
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
  const id = (await docker.getImage(image).inspect()).Id;
  return {
    kind: "docker",
    id,
    machine: await engineFacts(docker),
    open: (caps) => startContainer(docker, image, caps),
    async withLayer(layer, notify) {
      const base = { name: image, id, read: (path: string) => readFromImage(docker, image, path) };
      return sandboxOfImage(docker, await ensureLayer(docker, base, layer, notify));
    },
    async fetchCrates(files, progress) {
      if (mirrorsOnly()) return fetchWithMachineCargo(files, progress);
      const config = cargoConfigFiles();
      const { mode, proxies } = await networkForFetching(docker, config[0]?.content);
      const box = await startContainer(docker, image, Caps.parse({ diskMb: 1024, memoryMb: 3072 }), mode);
      return fetchInNetworkedBox(box, files, config, proxies).finally(() => box.close());
    },
  };
}

async function readFromImage(docker: Docker, image: string, path: string): Promise<string> {
  const box = await startContainer(docker, image, Caps.parse({}));
  const job = { files: [], cwd: box.paths.work, timeoutSecs: 60, outputLimit: 1 << 26 };
  const read = box.run({ ...job, command: { program: "cat", args: [path] } });
  const { code, stdout, stderr } = await read.finally(() => box.close());
  if (code !== 0) throw new Error(`${path} could not be read in ${image}: ${stderr.toString().trim()}`);
  return stdout.toString();
}
