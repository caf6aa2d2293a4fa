import { readdir } from "node:fs/promises";
import type Docker from "dockerode";
import type { Notify } from "../../domain/events.ts";
import { messageOf } from "../../domain/fault.ts";
import type { File } from "../../domain/files.ts";
import { mirrorsOnly } from "../../host/mirrors.ts";
import { inScratchFolder } from "../../host/paths.ts";
import { fingerprint } from "../../store/hash.ts";
import { imageFiles, writeImageSources } from "../image-files.ts";
import { follow, hasImage } from "./image-progress.ts";
import { ensureLocalBase } from "./local-base.ts";
import { choosePlatform } from "./platform.ts";

/** The image's name holds the hash of images/, less its tests, so it is built again exactly when that changes. */
export async function imageName(architecture = "amd64"): Promise<string> {
  const suffix = architecture === "amd64" ? "" : `-${architecture}`;
  return `oxbench:${fingerprint(await imageFiles()).slice(0, 12)}${suffix}`;
}

export async function ensureImage(docker: Docker, notify: Notify): Promise<string> {
  const name = await imageName((await choosePlatform(docker)).architecture);
  if (await hasImage(docker, name)) return name;

  const files = await imageFiles();
  const pulled = mirrorsOnly() ? undefined : await pullBase(docker, files, notify);
  const base = pulled ?? (await ensureLocalBase(docker, notify));
  notify(`Building the sandbox image ${name} (a minute or two, once).`);
  await inScratchFolder(async (context) => {
    await writeImageSources(context, { vendored: !pulled });
    const stream = await docker.buildImage(
      { context, src: await readdir(context) },
      { t: name, buildargs: { BASE: base }, networkmode: pulled ? "host" : "none", forcerm: true },
    );
    await follow(docker, stream, (line) => /^Step \d/.test(line) && notify(`  ${line.slice(0, 72)}`));
  });
  return name;
}

async function pullBase(docker: Docker, files: File[], notify: Notify): Promise<string | undefined> {
  const dockerfile = files.find(({ path }) => path === "Dockerfile")?.content ?? "";
  const base = /^ARG BASE=(\S+)/m.exec(dockerfile)?.[1];
  if (!base || (await hasImage(docker, base))) return base;
  notify(`Pulling ${base}.`);
  try {
    await follow(docker, await docker.pull(base));
    return base;
  } catch (error) {
    notify(`${base} could not be pulled: ${messageOf(error)}`);
    return undefined;
  }
}
