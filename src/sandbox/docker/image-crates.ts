/** The image's own crates are fetched before the build, so that no layer ever holds the machine's cargo configuration. */
import { createWriteStream } from "node:fs";
import { cp } from "node:fs/promises";
import { join } from "node:path";
import { finished, pipeline } from "node:stream/promises";
import type Docker from "dockerode";
import { z } from "zod";
import { execute } from "../../host/commands.ts";
import { inScratchFolder } from "../../host/paths.ts";
import { FolderStore } from "../../store/folder-store.ts";
import { cargoConfigFiles } from "../cargo-config.ts";
import { demultiplex } from "../frames.ts";
import { VENDOR_COMMAND } from "../image-files.ts";
import { ownerLabels } from "./container.ts";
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
    await inScratchFolder(async (scratch) => {
      const archive = join(scratch, "archive.tar");
      for (const { path, content } of config) await new FolderStore(scratch).put(path, content, { expendable: true });
      await cp(context, join(scratch, "build"), { recursive: true });
      // The tar of macOS would add its own attributes, which the engine refuses. Ids may be beyond a rootless engine's.
      const plain = ["--no-xattrs", "--owner=0", "--group=0"];
      const env = { ...process.env, COPYFILE_DISABLE: "1" };
      await execute("tar", [...plain, "-cf", archive, "-C", scratch, "build", ".cargo"], { env });
      await container.putArchive(archive, { path: "/" });
      await runToEnd(container);
      for (const name of ["vendor", "vendor.toml"]) {
        await pipeline(await container.getArchive({ path: `/build/${name}` }), createWriteStream(archive));
        await execute("tar", ["-xf", archive, "-C", context]);
      }
    });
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
