/** What names a process of this machine, and whether it still lives. */
import { randomUUID } from "node:crypto";
import { existsSync, readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { z } from "zod";
import { codeOf } from "../domain/fault.ts";

/** Tells a process from a later one with the same id, and from one in another container. */
export const ProcessIdentity = z.object({ machine: z.string(), pid: z.number(), started: z.string().optional() });
export type ProcessIdentity = z.infer<typeof ProcessIdentity>;

export function thisProcess(): ProcessIdentity {
  const namespace = existsSync("/proc/self/ns/pid") ? readlinkSync("/proc/self/ns/pid") : "";
  return { machine: `${hostname()} ${namespace}`.trim(), pid: process.pid, started: readStartTime(process.pid) };
}

export function getLiveness({ machine, pid, started }: ProcessIdentity): "alive" | "dead" | "elsewhere" {
  if (machine !== thisProcess().machine) return "elsewhere";
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) === "ESRCH") return "dead";
    // It is another user's, whose processes /proc may hide.
    if (readStartTime(pid) === undefined) return "alive";
  }
  return started === undefined || readStartTime(pid) === started ? "alive" : "dead";
}

/** Linux only. A zombie has none. */
function readStartTime(pid: number): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return fields[0] === "Z" ? undefined : fields[19];
  } catch {
    return undefined;
  }
}

/** In Temporal and in messages. A restarted container has its predecessor's process id and host name, hence the tag. */
export const WORKER_NAME = `${process.pid}@${hostname()}/${randomUUID().slice(0, 4)}`;
