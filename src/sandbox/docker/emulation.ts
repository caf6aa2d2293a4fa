/** No engine says whether it can emulate x86-64. So it is given a tiny x86-64 program to run, with nothing to pull. */
import { Readable } from "node:stream";
import type Docker from "dockerode";
import { z } from "zod";
import { messageOf } from "../../domain/fault.ts";
import { sha256 } from "../../store/hash.ts";
import { hasImage, makeTar, waitForImage } from "./image-api.ts";

export const PROBE_IMAGE = "oxbench-probe:amd64";

const Exit = z.object({ StatusCode: z.number() });

export async function canRunAmd64(docker: Docker): Promise<boolean> {
  if (!(await hasImage(docker, PROBE_IMAGE)))
    await waitForImage(docker, await docker.loadImage(Readable.from([await probeImage()])));
  const container = await docker.createContainer({
    Image: PROBE_IMAGE,
    platform: "linux/amd64",
    Cmd: ["/probe"],
    NetworkDisabled: true,
    HostConfig: { NetworkMode: "none" },
  });
  try {
    await container.start();
    return Exit.parse(await container.wait()).StatusCode === 0;
  } catch (error) {
    // Any other failure says nothing of emulation, and must not change the processor that verdicts come from.
    if (/exec format error/i.test(messageOf(error))) return false;
    throw error;
  } finally {
    await container.remove({ force: true }).catch(() => undefined);
  }
}

/** In the form that `docker save` writes. */
async function probeImage(): Promise<Buffer> {
  const layer = await makeTar({ probe: programThatExits() });
  const rootfs = { type: "layers", diff_ids: [`sha256:${sha256(layer)}`] };
  return makeTar({
    "layer.tar": layer,
    "config.json": JSON.stringify({ architecture: "amd64", os: "linux", config: {}, rootfs }),
    "manifest.json": JSON.stringify([{ Config: "config.json", RepoTags: [PROBE_IMAGE], Layers: ["layer.tar"] }]),
  });
}

/** A static ELF file of 129 bytes. */
export function programThatExits(): Buffer {
  const parts = [
    "7f454c46 02 01 01 00 0000000000000000", // ELF, 64 bits, little-endian
    "0200 3e00 01000000 7800400000000000", // an executable for x86-64, entered at 0x400078
    "4000000000000000 0000000000000000 00000000", // the program header is at 0x40; no sections or flags
    "4000 3800 0100 4000 0000 0000", // the headers' sizes and numbers
    "01000000 05000000 0000000000000000", // load, to read and run, from the file's start
    "0000400000000000 0000400000000000", // at 0x400000
    "8100000000000000 8100000000000000 0010000000000000", // 129 bytes, aligned to a page
    "b83c000000 31ff 0f05", // mov eax, 60; xor edi, edi; syscall: exit(0)
  ];
  return Buffer.from(parts.join("").replaceAll(" ", ""), "hex");
}
