/** More software on top of the sandbox's image, as an image of its own that is named by hash and built once. */
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type Docker from "dockerode";
import type { Notify } from "../../domain/events.ts";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { bytesOf } from "../../domain/files.ts";
import { mirrorsOnly } from "../../host/package-managers.ts";
import { inScratchFolder } from "../../host/paths.ts";
import { type Progress, withProgress } from "../../host/progress.ts";
import { SingleFlight } from "../../host/promises.ts";
import { FolderStore } from "../../store/folder-store.ts";
import { fingerprint } from "../../store/hash.ts";
import type { Layer } from "../sandbox.ts";
import { checkPackageNames, fetchDebianPackages, aptInstallScript } from "./debian-packages.ts";
import { buildImage, hasImage } from "./image-api.ts";
import { onlineBuildOptions } from "./network.ts";
import { platformOption } from "./platform.ts";

export interface BaseImage {
  name: string;
  id: string;
  read(path: string): Promise<string>;
}

const builds = new SingleFlight<string>();

/** Resolves to the name of the image that has the layer. */
export async function ensureLayer(docker: Docker, base: BaseImage, layer: Layer, notify: Notify): Promise<string> {
  checkPackageNames(layer.packages);
  const packages = [...new Set(layer.packages)].sort();
  const recipe = [base.id, packages, layer.files, layer.install?.online, layer.install?.offline];
  const name = `oxbench-layer:${fingerprint(recipe).slice(0, 12)}`;
  return builds.share(name, async () => {
    if (await hasImage(docker, name)) return name;
    notify(`Adding ${layer.name} to the sandbox, as the image ${name} (once).`);
    const build = (progress: Progress) => buildLayer(docker, base, { ...layer, packages }, name, progress);
    await withProgress(notify, layer.name, build).catch((cause: unknown) => {
      throw new UsageError(`${layer.name} could not be added to the sandbox: ${messageOf(cause)}`);
    });
    return name;
  });
}

async function buildLayer(
  docker: Docker,
  base: BaseImage,
  layer: Layer,
  name: string,
  progress: Progress,
): Promise<void> {
  const { packages, files = [], install } = layer;
  const installed = await base.read("/var/lib/dpkg/status");
  // A base that was made from this machine's packages has no apt, and was made because the network is closed.
  const offline = mirrorsOnly() || !/^Package: apt$/m.test(installed);
  await inScratchFolder(async (context) => {
    const dockerfile = [`FROM ${base.name}`];
    const addStep = async (step: string, script: string) => {
      await writeFile(join(context, step, "install.sh"), `${script}\n`);
      dockerfile.push(`COPY ${step} /build`);
      dockerfile.push(`RUN cd /build/files && sh -e ../install.sh && rm -rf /build`);
    };
    // A step of their own, so that layers with the same packages share it.
    if (packages.length > 0) {
      const folder = join(context, "debian/files");
      await mkdir(folder, { recursive: true });
      const image = { installed, osRelease: await base.read("/etc/os-release") };
      progress.update("fetching Debian's packages");
      await addStep(
        "debian",
        offline ? await fetchDebianPackages(packages, image, folder) : aptInstallScript(packages),
      );
    }
    if (install) {
      const folder = join(context, "layer/files");
      await mkdir(folder, { recursive: true });
      for (const file of files) await new FolderStore(folder).put(file.path, bytesOf(file), { expendable: true });
      progress.update("fetching it");
      if (offline) await install.fetch(folder);
      await addStep("layer", offline ? install.offline : install.online);
    }
    await writeFile(join(context, "Dockerfile"), dockerfile.join("\n"));
    const network = offline ? { networkmode: "none" } : await onlineBuildOptions(docker);
    await buildImage(docker, context, { t: name, ...network, ...(await platformOption(docker)) }, progress);
  });
}
