import { randomUUID } from "node:crypto";
import { mkdir } from "node:fs/promises";
import { basename, resolve } from "node:path";
import pLimit from "p-limit";
import { GRADER_RULES } from "../domain/conditions.ts";
import { messageOf, UsageError } from "../domain/fault.ts";
import { FORMAT_VERSION, getSkipReason, listTrials } from "../domain/manifest.ts";
import { toFolderName } from "../domain/calls/model.ts";
import { deriveResult } from "../domain/outcome.ts";
import { below, openStore } from "../store/open-store.ts";
import { RunRecords } from "../store/run-records.ts";
import type { Draft } from "./draft.ts";
import { type RunLocations, pointToStore, type Run } from "./run.ts";
import { trustOwnRun } from "./trust.ts";

/** One is read while another is written. Each may be over 100 MiB. */
const PROGRAMS_AT_ONCE = 2;

export async function createRun(draft: Draft, places: RunLocations): Promise<Run> {
  const { snapshots, recorded, crateLocks = [], ...described } = draft;
  const now = new Date();
  const [only] = draft.models.length === 1 && draft.settings.samples === 1 ? draft.models : [];
  const { folder, records } = await claimFolder(`${only ? toFolderName(only) : "bench"}_${timestamp(now)}`, places);
  const identity = { id: randomUUID(), name: basename(folder), createdAt: now.toISOString() };
  const run = {
    folder,
    records,
    manifest: { formatVersion: FORMAT_VERSION, ...identity, graderRules: GRADER_RULES, ...described },
  } as const;
  await trustOwnRun(run.manifest);
  await pointToStore(run);
  await records.throttled.map(crateLocks, ({ key, lock }) => records.putCrateLock(key, lock));
  await storeContents(run, { snapshots, recorded });
  return run;
}

/** The manifest goes last: until it is there, the folder is not a run, and nothing can be missing from one. */
export async function storeContents({ records, manifest }: Run, contents: Pick<Draft, "snapshots" | "recorded">) {
  const skipped = listTrials(manifest).filter((key) => getSkipReason(manifest, key) !== undefined);
  const nothing = { round: 1, attempts: [], progress: "ended" as const };
  await Promise.all([
    pLimit(PROGRAMS_AT_ONCE).map(contents.snapshots, async ({ load }) => records.putProgram(await load())),
    records.throttled.map(contents.recorded, ({ key, replies }) => records.putRecordedReplies(key, replies)),
    records.throttled.map(skipped, (key) => records.putResult(key, deriveResult(manifest, key, nothing))),
  ]);
  await records.putManifest(manifest);
}

async function claimFolder(name: string, { out, store }: RunLocations): Promise<Pick<Run, "folder" | "records">> {
  try {
    await mkdir(out, { recursive: true });
    for (let copy = 1; ; copy++) {
      const folder = resolve(out, copy === 1 ? name : `${name}_${copy}`);
      // This gives nothing if the folder is there already.
      if (!(await mkdir(folder, { recursive: true }))) continue;
      const records = new RunRecords(await openStore(store ? below(store, basename(folder)) : folder));
      // Another machine may have begun a run of this name in the same second.
      if (!store || (await records.store.putNew("records/claimed", ""))) return { folder, records };
    }
  } catch (error) {
    throw new UsageError(`A run cannot be written to ${store ? `${out} and ${store}` : out}: ${messageOf(error)}`);
  }
}

/** YYYYMMDD_HHMMSS, in local time. */
function timestamp(date: Date): string {
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "_");
}
