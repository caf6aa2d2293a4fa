/** The image that the sandbox's is built on: the one that the user names, else the official one, else one made here. */
import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import type Docker from "dockerode";
import { z } from "zod";
import type { Notify } from "../../domain/events.ts";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { execute, findCommand } from "../../host/commands.ts";
import { ensureCommand, isRootOnDebian, mirrorsOnly, parseCodename } from "../../host/package-managers.ts";
import { buildInScratchFolder, type Progress, withProgress } from "../../host/progress.ts";
import { fingerprint } from "../../store/hash.ts";
import { imageFiles } from "../image-files.ts";
import { hasImage, waitForImage } from "./image-api.ts";
import { choosePlatform, platformOption } from "./platform.ts";

/** What the official image has, then what images/Dockerfile adds to it. */
const PACKAGES =
  "gcc,libc6-dev,cmake,ninja-build,binutils,libssl-dev,libpcre2-dev,libfaketime,make,perl,pkg-config,valgrind";
const APT_SOURCES = ["sources.list.d/debian.sources", "sources.list.d/ubuntu.sources", "sources.list"];

interface ChosenBase {
  name: string;
  /** One that was made here has all that it needs, and may be on a machine whose containers have no network. */
  madeHere: boolean;
}

export const namedBase = (): string | undefined => process.env.BENCH_BASE_IMAGE?.trim() || undefined;

export async function ensureBase(docker: Docker, notify: Notify): Promise<ChosenBase> {
  const makeHere = async () => ({ name: await ensureLocalBase(docker, notify), madeHere: true });
  if (mirrorsOnly() && !namedBase()) return makeHere();

  const name = namedBase() ?? (await officialBase());
  try {
    if (!(await isPulled(docker, name))) await pull(docker, name, notify);
    return { name, madeHere: false };
  } catch (error) {
    const cause = messageOf(error).trim();
    const failure = `${name} could not be pulled: ${cause}\n${remedy(name, cause)}`;
    if (namedBase() || !isRootOnDebian()) throw new UsageError(failure);
    notify(failure);
    return makeHere();
  }
}

export async function officialBase(): Promise<string> {
  const dockerfile = (await imageFiles()).find(({ path }) => path === "Dockerfile")?.content ?? "";
  const name = /^ARG BASE=(\S+)/m.exec(dockerfile)?.[1];
  if (!name) throw new Error("images/Dockerfile names no BASE.");
  return name;
}

/** The same name may be there for another processor. */
async function isPulled(docker: Docker, name: string): Promise<boolean> {
  if (!(await hasImage(docker, name))) return false;
  return (await docker.getImage(name).inspect()).Architecture === (await choosePlatform(docker)).architecture;
}

/** Only Docker's own command knows the user's logins. Where it is absent or fails, the engine pulls with none. */
async function pull(docker: Docker, name: string, notify: Notify): Promise<void> {
  notify(`Pulling ${name}.`);
  await withProgress(notify, "Base image", async (progress) => {
    try {
      if (findCommand("docker")) return await pullWithCommand(docker, name, progress);
    } catch (error) {
      notify(`Pulling with no login, since ${messageOf(error)}`);
    }
    await waitForImage(docker, await docker.pull(name, await platformOption(docker)), progress);
  });
}

async function pullWithCommand(docker: Docker, name: string, { update }: Progress): Promise<void> {
  // We may have found a socket that the command would not. Any other address came from its own settings.
  const { socketPath } = z.object({ socketPath: z.string() }).safeParse(docker.modem).data ?? {};
  const { platform } = await platformOption(docker);
  const hostFlag = socketPath ? ["--host", `unix://${socketPath}`] : [];
  const platformFlag = platform ? ["--platform", platform] : [];
  await execute("docker", [...hostFlag, "pull", ...platformFlag, "--", name], { onLine: update });
}

/** For a message. An image's name begins with its registry, unless that is Docker Hub. */
export function loginCommand(image: string): string {
  const registry = /^(localhost|[^/]*[.:][^/]*)\//.exec(image)?.[1];
  return registry ? `\`docker login ${registry}\`` : "`docker login`";
}

function remedy(name: string, cause: string): string {
  const logIn = loginCommand(name);
  const elsewhere = "set BENCH_BASE_IMAGE to a copy in another registry";
  if (/toomanyrequests|too many requests|rate limit/i.test(cause))
    return `The registry limits pulls. Run ${logIn}, or wait, or ${elsewhere}.`;
  if (/unauthorized|authentication required|auth credentials|denied/i.test(cause))
    return `Check the image's name, and run ${logIn}.`;
  if (/manifest|not found|invalid reference/i.test(cause)) return `Check the image's name, or ${elsewhere}.`;
  return `The engine does the pulling, so behind a proxy set that in the engine's own settings. Or ${elsewhere}.`;
}

/** A stand-in for the official Rust image, made from the machine's own packages and toolchain. */
async function ensureLocalBase(docker: Docker, notify: Notify): Promise<string> {
  const sysroot = findCommand("rustc") && (await execute("rustc", ["--print", "sysroot"])).trim();
  if (!isRootOnDebian() || !sysroot || sysroot === "/usr" || !existsSync(join(sysroot, "bin/clippy-driver"))) {
    throw new UsageError(
      "No base image can be pulled. Making one here needs root on Debian or Ubuntu, and Rust with clippy from rustup.",
    );
  }
  if ((await choosePlatform(docker)).emulated && process.arch !== "x64") {
    throw new UsageError(
      `No x86-64 base image can be pulled, or made here. To grade on ${process.arch}, set DOCKER_DEFAULT_PLATFORM=linux/${process.arch}.`,
    );
  }
  const suite = parseCodename(await readFile("/etc/os-release", "utf8")) ?? "stable";
  const tag = fingerprint([suite, PACKAGES, await execute("rustc", ["-vV"])]).slice(0, 12);
  const name = `oxbench-base:${tag}`;
  if (await hasImage(docker, name)) return name;

  const mmdebstrap = await ensureCommand("mmdebstrap", "mmdebstrap", notify);
  notify("Making a base image from this machine's packages and Rust toolchain (a minute or two, once).");
  await buildInScratchFolder(notify, "Base image", async (scratch, { update }) => {
    const root = join(scratch, "root");
    const sources = APT_SOURCES.map((path) => `/etc/apt/${path}`).filter((path) => existsSync(path));
    await execute("chmod", ["755", scratch]);
    const args = ["--variant=essential", `--include=${PACKAGES}`, suite, root, ...sources.slice(0, 1)];
    await execute(mmdebstrap, args, { onLine: (line) => update(`step 1 of 3, ${line.replace(/^I: /, "")}`) });
    update("step 2 of 3, copying Rust");
    await execute("cp", ["-a", join(sysroot, "bin"), join(sysroot, "lib"), join(root, "usr/local/")]);
    update("step 3 of 3, handing it to the engine");
    const tar = spawn("tar", ["-C", root, "-c", "."], { stdio: ["ignore", "pipe", "inherit"] });
    // Podman ignores a tag that is given apart from the name.
    await waitForImage(docker, await docker.importImage(tar.stdout, { repo: name }));
  });
  return name;
}
