/** What names a process of this machine, and whether it still lives. */
import { randomUUID } from "node:crypto";
import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { z } from "zod";
import { codeOf } from "../domain/fault.ts";

/** Tells a process from a later one with the same id, and from one in another container. */
export const ProcessIdentity = z.object({ machine: z.string(), pid: z.number(), started: z.string().optional() });
export type ProcessIdentity = z.infer<typeof ProcessIdentity>;

export function thisProcess(): ProcessIdentity {
  const namespace = attempt(() => readlinkSync("/proc/self/ns/pid")).value ?? "";
  return { machine: `${hostname()} ${namespace}`.trim(), pid: process.pid, started: startOf(process.pid) };
}

export function livenessOf({ machine, pid, started }: ProcessIdentity): "alive" | "dead" | "elsewhere" {
  if (machine !== thisProcess().machine) return "elsewhere";
  if (started !== undefined) return startOf(pid) === started ? "alive" : "dead";
  return codeOf(attempt(() => process.kill(pid, 0)).error) === "ESRCH" ? "dead" : "alive";
}

/** Linux only. A zombie has none. */
function startOf(pid: number): string | undefined {
  const stat = attempt(() => readFileSync(`/proc/${pid}/stat`, "utf8")).value;
  const fields = stat?.slice(stat.lastIndexOf(")") + 2).split(" ");
  return fields?.[0] === "Z" ? undefined : fields?.[19];
}

function attempt<T>(call: () => T): { ok: boolean; value?: T; error?: unknown } {
  try {
    return { ok: true, value: call() };
  } catch (error) {
    return { ok: false, error };
  }
}

/** In Temporal and in messages. A restarted container has its predecessor's process id and host name, hence the tag. */
export const WORKER_NAME = `${process.pid}@${hostname()}/${randomUUID().slice(0, 4)}`;
