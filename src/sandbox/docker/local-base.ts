/** A stand-in for the official Rust image, made from the machine's own packages and toolchain. */
import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import type Docker from "dockerode";
import type { Notify } from "../../domain/events.ts";
import { UsageError } from "../../domain/fault.ts";
import { execute, findCommand } from "../../host/commands.ts";
import { ensureCommand, isRootOnDebian, parseCodename } from "../../host/package-managers.ts";
import { buildInScratchFolder } from "../../host/progress.ts";
import { fingerprint } from "../../store/hash.ts";
import { hasImage, waitForImage } from "./image-api.ts";
import { choosePlatform } from "./platform.ts";

/** What the official image has, then what images/Dockerfile adds to it. */
const PACKAGES =
  "gcc,libc6-dev,cmake,ninja-build,binutils,libssl-dev,libpcre2-dev,libfaketime,make,perl,pkg-config,valgrind";
const APT_SOURCES = ["sources.list.d/debian.sources", "sources.list.d/ubuntu.sources", "sources.list"];

export async function ensureLocalBase(docker: Docker, notify: Notify): Promise<string> {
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
  await buildInScratchFolder(notify, "Base image", async (scratch, update) => {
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
