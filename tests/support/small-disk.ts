/** A file system that a test can fill: a tmpfs in a mount namespace of its own, which needs no root. */
import { spawn } from "node:child_process";
import { appendFileSync } from "node:fs";
import { scratch } from "./folders.ts";

export async function smallDisk(megabytes: number) {
  const folder = scratch();
  const script = `mount -t tmpfs -o size=${megabytes}m tmpfs "$0" && echo && read -r _`;
  const asRoot = process.getuid?.() === 0;
  const holder = spawn("unshare", [...(asRoot ? [] : ["--map-root-user"]), "--mount", "sh", "-c", script, folder]);
  await new Promise((resolve, reject) => {
    holder.stdout.once("data", resolve);
    holder.stderr.once("data", (text) => reject(new Error(`A small disk cannot be mounted: ${text}`)));
    holder.once("error", reject);
  });
  const outside = `/proc/${holder.pid}/root${folder}`;
  return {
    /** Its path for a process started `through` the namespace, and for this one. */
    folder,
    outside,
    through: ["nsenter", `--target=${holder.pid}`, "--mount", ...(asRoot ? [] : ["--user", "--preserve-credentials"])],
    fill(): void {
      try {
        appendFileSync(`${outside}/filler`, Buffer.alloc(megabytes << 20));
      } catch (error) {
        if (!String(error).includes("ENOSPC")) throw error;
      }
    },
    close: () => holder.stdin.end(),
  };
}
