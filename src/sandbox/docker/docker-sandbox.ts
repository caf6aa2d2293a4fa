import type { Notify } from "../../domain/events.ts";
import { Caps } from "../../domain/settings.ts";
import { mirrorsOnly } from "../../host/mirrors.ts";
import { fetchInNetworkedBox, fetchWithMachineCargo } from "../crate-fetch.ts";
import type { Sandbox } from "../sandbox.ts";
import { removeOrphans, startContainer } from "./container.ts";
import { findEngine } from "./engine.ts";
import { ensureImage } from "./image.ts";

export async function dockerSandbox(notify: Notify): Promise<Sandbox> {
  const docker = await findEngine();
  const [image] = await Promise.all([ensureImage(docker, notify), removeOrphans(docker)]);
  return {
    kind: "docker",
    id: (await docker.getImage(image).inspect()).Id,
    open: (caps) => startContainer(docker, image, caps),
    async fetchCrates(files) {
      if (mirrorsOnly()) return fetchWithMachineCargo(files);
      const box = await startContainer(docker, image, Caps.parse({ diskMb: 1024, memoryMb: 3072 }), true);
      return fetchInNetworkedBox(box, files).finally(() => box.close());
    },
  };
}
