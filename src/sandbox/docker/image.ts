import type Docker from "dockerode";
import type { Notify } from "../../domain/events.ts";
import { mirrorsOnly } from "../../host/package-managers.ts";
import { inScratchFolder } from "../../host/paths.ts";
import { type Progress, withProgress } from "../../host/progress.ts";
import { fingerprint } from "../../store/hash.ts";
import { imageFiles, writeImageSources } from "../image-files.ts";
import { type ChosenBase, ensureBase, namedBase } from "./image-base.ts";
import { vendorInContainer } from "./image-crates.ts";
import { buildImage, hasImage } from "./image-api.ts";
import { onlineBuildOptions } from "./network.ts";
import { choosePlatform, platformOption } from "./platform.ts";

/** Holds the hash of images/, less its tests, and of a named base, so it is built again exactly when those change. */
export async function imageName(architecture = "amd64"): Promise<string> {
  const suffix = architecture === "amd64" ? "" : `-${architecture}`;
  const [files, base] = [await imageFiles(), namedBase()];
  return `oxbench:${fingerprint(base ? [files, base] : files).slice(0, 12)}${suffix}`;
}

export async function ensureImage(docker: Docker, notify: Notify): Promise<string> {
  const name = await imageName((await choosePlatform(docker)).architecture);
  if (await hasImage(docker, name)) return name;

  const base = await ensureBase(docker, notify);
  notify(`Building the sandbox image ${name} (a few minutes, once).`);
  await withProgress(notify, "Sandbox image", (progress) => build(docker, base, name, progress));
  return name;
}

function build(docker: Docker, base: ChosenBase, name: string, progress: Progress): Promise<void> {
  const offline = base.madeHere || mirrorsOnly();
  return inScratchFolder(async (context) => {
    progress.update("fetching its crates");
    await writeImageSources(context, { vendored: offline });
    if (!offline) await vendorInContainer(docker, base.name, context);

    const network = offline ? { networkmode: "none", buildargs: {} } : await onlineBuildOptions(docker);
    const buildargs = { ...network.buildargs, BASE: base.name };
    const options = { t: name, ...network, buildargs, ...(await platformOption(docker)) };
    await buildImage(docker, context, options, progress);
  });
}
