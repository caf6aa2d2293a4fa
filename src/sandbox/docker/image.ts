/** The sandbox's image, built from images/. */
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { finished } from "node:stream/promises";
import type Docker from "dockerode";
import type { Notify } from "../../domain/events.ts";
import { bytesOf } from "../../domain/files.ts";
import { execute } from "../../host/commands.ts";
import { mirrorsOnly } from "../../host/package-managers.ts";
import { buildInScratchFolder } from "../../host/progress.ts";
import { fingerprint } from "../../store/hash.ts";
import { cargoConfigFiles } from "../cargo-config.ts";
import { demultiplex } from "../frames.ts";
import { imageFiles, VENDOR_COMMAND, writeImageSources } from "../image-files.ts";
import { ownerLabels } from "./container.ts";
import { buildImage, hasImage, makeTar, waitForExitCode } from "./image-api.ts";
import { ensureBase, namedBase } from "./image-base.ts";
import { networkForFetching, onlineBuildOptions } from "./network.ts";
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
  const offline = base.madeHere || mirrorsOnly();
  await buildInScratchFolder(notify, "Sandbox image", async (context, progress) => {
    progress("fetching its crates");
    await writeImageSources(context, { vendored: offline });
    if (!offline) await vendorInContainer(docker, base.name, context);

    const network = offline ? { networkmode: "none", buildargs: {} } : await onlineBuildOptions(docker);
    const buildargs = { ...network.buildargs, BASE: base.name };
    const options = { t: name, ...network, buildargs, ...(await platformOption(docker)) };
    await buildImage(docker, context, options, progress);
  });
  return name;
}

/**
 * Adds vendor/ and vendor.toml to `context`, a copy of images/, with the cargo of the base image. It comes before the
 * build, so that no layer ever holds the machine's cargo configuration.
 */
async function vendorInContainer(docker: Docker, base: string, context: string): Promise<void> {
  const config = cargoConfigFiles();
  const { mode, proxies } = await networkForFetching(docker, config[0]?.content);
  const container = await docker.createContainer({
    Image: base,
    Entrypoint: ["sh", "-ec", `PATH=$PATH:/usr/local/cargo/bin; ${VENDOR_COMMAND}`],
    Cmd: [],
    Labels: ownerLabels(),
    WorkingDir: "/build",
    Env: Object.entries(proxies).map(([name, value]) => `${name}=${value}`),
    HostConfig: { NetworkMode: mode },
    ...(await platformOption(docker)),
  });
  try {
    const sources = (await imageFiles()).map((file) => ({ ...file, path: `build/${file.path}` }));
    const files = Object.fromEntries([...sources, ...config].map((file) => [file.path, bytesOf(file)]));
    await container.putArchive(await makeTar(files), { path: "/" });
    await runToEnd(container);
    const archive = join(context, "fetched.tar");
    for (const name of ["vendor", "vendor.toml"]) {
      await writeFile(archive, await container.getArchive({ path: `/build/${name}` }));
      await execute("tar", ["-xf", archive, "-C", context]);
    }
    await rm(archive);
  } finally {
    await container.remove({ force: true });
  }
}

async function runToEnd(container: Docker.Container): Promise<void> {
  let output = "";
  const stream = await container.attach({ stream: true, stdout: true, stderr: true });
  const frames = demultiplex((_, data) => (output = (output + String(data)).slice(-2000)));
  stream.on("data", (data: Buffer) => frames.push(data));
  const ended = finished(stream, { writable: false }).catch(() => undefined);
  await container.start();
  const code = await waitForExitCode(container);
  await ended;
  if (code !== 0) throw new Error(`The image's crates could not be fetched: ${output.trim()}`);
}
