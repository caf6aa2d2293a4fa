/**
 * Which processor code is graded for. Vectors are recorded on x86-64, and the same C gives other answers on arm64,
 * where `char` is unsigned and a multiplication and an addition are fused. So x86-64 is used wherever it can be had.
 */
import { Readable } from "node:stream";
import type Docker from "dockerode";
import { messageOf } from "../../domain/fault.ts";
import { mirrorsOnly } from "../../host/package-managers.ts";
import { sha256 } from "../../store/hash.ts";
import { otherProcessorWarning } from "../capacity.ts";
import { engineFacts, oncePerEngine } from "./engine-facts.ts";
import { hasImage, makeTar, waitForExitCode, waitForImage } from "./image-api.ts";

interface Platform {
  /** Of the image and its containers: `amd64`, `arm64`. */
  architecture: string;
  emulated?: true;
  /** What the user should know, unless the engine is an x86-64 one. */
  notice?: string;
}

export const PROBE_IMAGE = "oxbench-probe:amd64";
const TURN_ON_EMULATION =
  "To emulate x86-64, turn on Rosetta in Docker Desktop, use `colima start --vm-type vz --vz-rosetta`, or on Linux install qemu-user-static.";

/** To spread into the options of a pull, a build or a container. */
export async function platformOption(docker: Docker): Promise<{ platform?: string }> {
  const { architecture, emulated } = await choosePlatform(docker);
  return emulated ? { platform: `linux/${architecture}` } : {};
}

export const choosePlatform = oncePerEngine(async (docker): Promise<Platform> => {
  const { architecture } = await engineFacts(docker);
  if (architecture === "amd64") return { architecture };

  const native = (remedy: string) => ({ architecture, notice: otherProcessorWarning(architecture, remedy) });
  if (process.env.DOCKER_DEFAULT_PLATFORM?.split("/")[1] === architecture)
    return native("To emulate x86-64, unset DOCKER_DEFAULT_PLATFORM.");
  if (mirrorsOnly() && process.arch !== "x64")
    return native("To emulate x86-64, unset BENCH_MIRRORS_ONLY, which makes the image of this machine's own packages.");
  if (!(await canRunAmd64(docker))) return native(TURN_ON_EMULATION);
  return {
    architecture: "amd64",
    emulated: true,
    notice:
      `The engine is ${architecture}, and emulates x86-64 so that verdicts are the same as elsewhere. That is slower: ` +
      `if vectors time out, raise --test-timeout. To grade on ${architecture}, set DOCKER_DEFAULT_PLATFORM=linux/${architecture}.`,
  };
});

/** No engine says whether it can emulate x86-64. So it is given a tiny x86-64 program to run, with nothing to pull. */
async function canRunAmd64(docker: Docker): Promise<boolean> {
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
    return (await waitForExitCode(container)) === 0;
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
