import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { basename, resolve } from "node:path";
import pLimit from "p-limit";
import { DEFAULT_TEMPERATURE } from "../config/models.ts";
import { GRADER_RULES } from "../domain/conditions.ts";
import { codeOf, messageOf, UsageError } from "../domain/fault.ts";
import { FORMAT_VERSION, type Manifest, predatesPortScore, skipReasonOf, trialsOf } from "../domain/manifest.ts";
import { folderNameOf, type Model, withoutLimits } from "../domain/calls/model.ts";
import { resultOf } from "../domain/outcome.ts";
import type { ProgramInfo } from "../domain/program.ts";
import { fingerprint } from "../store/hash.ts";
import { below, openStore } from "../store/open-store.ts";
import { RunRecords } from "../store/run-records.ts";
import type { Draft } from "./draft.ts";
import {
  hasSharedStore,
  listRuns,
  modelsWithWorkLeft,
  type Places,
  pointToStore,
  reportFileOf,
  type Run,
} from "./run.ts";

/** One is read while another is written. Each may be over 100 MiB. */
const PROGRAMS_AT_ONCE = 2;

export async function createRun(draft: Draft, places: Places): Promise<Run> {
  const { snapshots, recorded, crateLocks = [], ...described } = draft;
  const now = new Date();
  const [only] = draft.models.length === 1 && draft.settings.samples === 1 ? draft.models : [];
  const { folder, records } = await claimFolder(`${only ? folderNameOf(only) : "bench"}_${timestamp(now)}`, places);
  const identity = { id: randomUUID(), name: basename(folder), createdAt: now.toISOString() };
  const run = {
    folder,
    records,
    manifest: { formatVersion: FORMAT_VERSION, ...identity, graderRules: GRADER_RULES, ...described },
  } as const;
  await pointToStore(run);
  await records.throttled.map(crateLocks, ({ key, lock }) => records.putCrateLock(key, lock));
  await storeContents(run, { snapshots, recorded });
  return run;
}

/** The manifest goes last: until it is there, the folder is not a run, and nothing can be missing from one. */
export async function storeContents({ records, manifest }: Run, contents: Pick<Draft, "snapshots" | "recorded">) {
  const skipped = trialsOf(manifest).filter((key) => skipReasonOf(manifest, key) !== undefined);
  const nothing = { round: 1, attempts: [], progress: "ended" as const };
  await Promise.all([
    pLimit(PROGRAMS_AT_ONCE).map(contents.snapshots, async ({ load }) => records.putProgram(await load())),
    records.throttled.map(contents.recorded, ({ key, replies }) => records.putRecordedReplies(key, replies)),
    records.throttled.map(skipped, (key) => records.putResult(key, resultOf(manifest, key, nothing))),
  ]);
  await records.putManifest(manifest);
}

/** The newest run of the same programs, models and settings that has work left. */
export async function findUnfinishedMatch(
  draft: Draft,
  options: Places & { differential?: number },
): Promise<Run | undefined> {
  const { out, store } = options;
  const essence = ({ programs, models, settings, regradeOf, importedFrom }: Draft | Manifest) =>
    fingerprint({
      programs: programs.map(withoutLength),
      models: models.map(essenceOfModel),
      settings,
      regradeOf,
      importedFrom,
    });
  for (const run of await listRuns({ out })) {
    const stored = { ...run.manifest, models: modelsAsToday(run.manifest, draft) };
    // The line that began it under an earlier default still means this run, whose replies are paid for.
    const hadEarlierDefault = predatesPortScore(run.manifest) && stored.settings.differential === 0;
    if (hadEarlierDefault && options.differential === undefined) {
      stored.settings = { ...stored.settings, differential: draft.settings.differential };
    }
    if (essence(stored) !== essence(draft) || (store && !hasSharedStore(run))) continue;
    if (!existsSync(reportFileOf(run))) return run;
    if ((await modelsWithWorkLeft(run)).length > 0) return run;
  }
  return undefined;
}

/** Whether it is too long follows from its hash and the settings, though releases have counted lines differently. */
const withoutLength = (info: ProgramInfo) => (info.hash === undefined ? info : { ...info, skipReason: undefined });

/** Releases from before `graderRules` gave the default temperature to some models that now get none. */
function modelsAsToday({ models, graderRules }: Manifest, draft: Draft): Model[] {
  if (graderRules !== undefined) return models;
  return models.map((model, index) => {
    const today = draft.models[index];
    if (model.kind !== "model" || today?.kind !== "model") return model;
    const hadDefault = model.temperature === DEFAULT_TEMPERATURE && today.temperature === undefined;
    const { temperature, ...without } = model;
    return hadDefault ? without : model;
  });
}

/** The window serves only estimates. */
function essenceOfModel(model: Model) {
  return { ...withoutLimits(model), contextWindow: undefined };
}

async function claimFolder(name: string, { out, store }: Places): Promise<Pick<Run, "folder" | "records">> {
  try {
    await mkdir(out, { recursive: true });
    for (let copy = 1; ; copy++) {
      const folder = resolve(out, copy === 1 ? name : `${name}_${copy}`);
      if (!(await makeNewFolder(folder))) continue;
      const records = new RunRecords(await openStore(store ? below(store, basename(folder)) : folder));
      // Another machine may have begun a run of this name in the same second.
      if (!store || (await records.store.putNew("records/claimed", ""))) return { folder, records };
    }
  } catch (error) {
    throw new UsageError(`A run cannot be written to ${store ? `${out} and ${store}` : out}: ${messageOf(error)}`);
  }
}

/** Returns false if it is there already. */
async function makeNewFolder(path: string): Promise<boolean> {
  try {
    await mkdir(path);
    return true;
  } catch (error) {
    if (codeOf(error) === "EEXIST") return false;
    throw error;
  }
}

/** YYYYMMDD_HHMMSS, in local time. */
function timestamp(date: Date): string {
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "_");
}
