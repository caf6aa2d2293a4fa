/** This machine's own package managers, as set-up uses them. */
import { existsSync } from "node:fs";
import type { Notify } from "../domain/events.ts";
import { execute, findCommand } from "./commands.ts";
import { withProgress } from "./progress.ts";

export function isRootOnDebian(): boolean {
  return process.getuid?.() === 0 && existsSync("/etc/debian_version");
}

/** The release that an /etc/os-release names, such as `trixie`. */
export const parseCodename = (osRelease: string) => /^VERSION_CODENAME=(\w+)/m.exec(osRelease)?.[1];

/** Installs the Debian package that provides a command, unless the command is there. */
export async function ensureCommand(command: string, debianPackage: string, notify: Notify): Promise<string> {
  if (!findCommand(command)) await installWithApt([debianPackage], notify);
  return findCommand(command) ?? command;
}

export async function installWithApt(packages: string[], notify: Notify): Promise<void> {
  const names = packages.join(", ");
  notify(`Installing ${names} with apt-get.`);
  const env = { ...process.env, DEBIAN_FRONTEND: "noninteractive" };
  const waitForLock = ["-o", "DPkg::Lock::Timeout=300"];
  const apt = (...args: string[]) =>
    withProgress(notify, names, (update) => execute("apt-get", [...waitForLock, ...args], { env, onLine: update }));
  // One stale source fails the update, though the package may still be had.
  await apt("update").catch(() => undefined);
  await apt("install", "-y", "--no-install-recommends", ...packages);
}

/** Set-up may use the package managers, but pulls no image and downloads nothing directly. */
export const mirrorsOnly = (): boolean => process.env.BENCH_MIRRORS_ONLY === "1";
