/** A full disk stalls the embedded server, so no step can report it. It is watched for from outside. */
import { randomBytes, randomUUID } from "node:crypto";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "../../domain/fault.ts";
import { isFinished } from "../../domain/result.ts";
import type { Run } from "../../runs/run.ts";
import { readTrials } from "../../store/results.ts";

/** Random, since some file systems store zeros for nothing. */
const PROBE = randomBytes(64 << 10);

export const fullDiskMessage = (folder: string): string =>
  `The disk that holds ${folder} is full. Make room, or move that folder.`;

/** By writing, since a count of free blocks knows nothing of quotas. */
export async function isFull(folder: string): Promise<boolean> {
  const path = join(folder, `.probe-${randomUUID()}`);
  const code = await writeFile(path, PROBE).then(() => undefined, codeOf);
  await rm(path, { force: true }).catch(() => undefined);
  return code === "ENOSPC" || code === "EDQUOT";
}

/** Rejects when `signal` aborts. */
export async function diskFills(folder: string, signal: AbortSignal): Promise<"disk full"> {
  do await sleep(1000, undefined, { signal });
  while (!(await isFull(folder)));
  return "disk full";
}

/** Ends in `error` the trials that were under way, as far as there is room to say so. */
export async function recordFullDisk({ folder, records, manifest }: Run): Promise<void> {
  const trials = await readTrials(records, manifest);
  const begun = trials.filter(({ result }) => !isFinished(result) && result.attempts > 0);
  await records.throttled.map(begun, ({ key, result }) =>
    records.putResult(key, { ...result, status: "error", error: fullDiskMessage(folder) }).catch(() => undefined),
  );
}
