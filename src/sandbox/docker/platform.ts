/**
 * Which processor code is graded for. Vectors are recorded on x86-64, and the same C gives other answers on arm64,
 * where `char` is unsigned and a multiplication and an addition are fused. So x86-64 is used wherever it can be had.
 */
import type Docker from "dockerode";
import { mirrorsOnly } from "../../host/package-managers.ts";
import { otherProcessorWarning } from "../capacity.ts";
import { canRunAmd64 } from "./emulation.ts";
import { engineFacts, oncePerEngine } from "./engine-facts.ts";

export interface Platform {
  /** Of the image and its containers: `amd64`, `arm64`. */
  architecture: string;
  emulated: boolean;
  /** What the user should know, unless the engine is an x86-64 one. */
  notice?: string;
}

const TURN_ON_EMULATION =
  "To emulate x86-64, turn on Rosetta in Docker Desktop, use `colima start --vm-type vz --vz-rosetta`, or on Linux install qemu-user-static.";

export const choosePlatform = oncePerEngine(choose);

/** To spread into the options of a pull, a build or a container. */
export async function platformOption(docker: Docker): Promise<{ platform?: string }> {
  const { architecture, emulated } = await choosePlatform(docker);
  return emulated ? { platform: `linux/${architecture}` } : {};
}

async function choose(docker: Docker): Promise<Platform> {
  const { architecture } = await engineFacts(docker);
  if (architecture === "amd64") return { architecture, emulated: false };

  const native = (remedy: string): Platform => ({
    architecture,
    emulated: false,
    notice: otherProcessorWarning(architecture, remedy),
  });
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
}
