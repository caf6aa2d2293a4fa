/** The image's own crates are fetched before the build, so that no layer ever holds the machine's cargo configuration. */
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { finished } from "node:stream/promises";
import type Docker from "dockerode";
import { z } from "zod";
import { bytesOf } from "../../domain/files.ts";
import { execute } from "../../host/commands.ts";
import { cargoConfigFiles } from "../cargo-config.ts";
import { demultiplex } from "../frames.ts";
import { imageFiles, VENDOR_COMMAND } from "../image-files.ts";
import { ownerLabels } from "./container.ts";
import { makeTar } from "./image-api.ts";
import { networkForFetching } from "./network.ts";
import { platformOption } from "./platform.ts";

const Exit = z.object({ StatusCode: z.number() });

/** Adds vendor/ and vendor.toml to `context`, a copy of images/, with the cargo of the base image. */
export async function vendorInContainer(docker: Docker, base: string, context: string): Promise<void> {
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
  const { StatusCode } = Exit.parse(await container.wait());
  await ended;
  if (StatusCode !== 0) throw new Error(`The image's crates could not be fetched: ${output.trim()}`);
}
