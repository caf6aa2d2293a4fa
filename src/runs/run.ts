/** Finding runs. A run's folder holds its records, or the address of the store that does. */
import { stat } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { quote } from "shlex";
import { z } from "zod";
import { messageOf, UsageError } from "../domain/fault.ts";
import { type Manifest, getSkipReason, listTrialsOfModel } from "../domain/manifest.ts";
import { FolderStore } from "../store/folder-store.ts";
import { getJson } from "../store/store.ts";
import { below, openStore } from "../store/open-store.ts";
import { RunRecords } from "../store/run-records.ts";
import type { Model } from "../domain/calls/model.ts";
import { trialId } from "../domain/refs.ts";
import { isFinished } from "../domain/result.ts";
import { readStoredResult } from "../store/results.ts";
import { printable } from "../domain/text/display.ts";
import { allow, isAllowed } from "./trust.ts";

export interface Run {
  /** Where its reports and crates are written. */
  folder: string;
  records: RunRecords;
  manifest: Manifest;
}

/** Where runs are kept: `--out` and `--store`. */
export interface RunLocations {
  out: string;
  store?: string;
}

const POINTER = "store.json";
const Pointer = z.object({ location: z.string() });

export const hasSharedStore = ({ folder, records }: Run): boolean => records.store.location !== folder;

/** Absent from a launch until the run's files are written, so a run that died in between is not taken for complete. */
export const getReportPath = ({ folder }: Run): string => join(folder, "report.md");

export async function pointToStore(run: Run): Promise<void> {
  if (!hasSharedStore(run)) return;
  await allow(POINTER, [run.records.store.location]);
  await new FolderStore(run.folder).put(POINTER, `${JSON.stringify({ location: run.records.store.location })}\n`);
}

/** `given` is a run's folder, its name under `--out` or `--store`, or its URL. */
export async function findRun(given: string, { out, store }: RunLocations): Promise<Run> {
  const local = resolve(out, basename(given));
  const isUrl = given.includes("://");
  const places: { folder: string; location?: string }[] = [];
  if (isUrl) {
    places.push({ folder: local, location: given });
  } else {
    places.push({ folder: resolve(given) });
    if (store) places.push({ folder: local, location: below(store, basename(given)) });
    places.push({ folder: resolve(out, given) });
  }
  for (const { folder, location } of places) {
    const run = await openRun(folder, location, store).catch((error: unknown) => {
      throw new UsageError(`The run ${given} cannot be opened: ${messageOf(error)}`);
    });
    if (run) return run;
  }
  const tried = isUrl ? [given] : [given, ...(store ? [below(store, given)] : []), join(out, given)];
  throw new UsageError(
    `No run is at ${tried.join(" or ")}. Give a run's folder or URL, or its name and --out or --store.`,
  );
}

/** The runs under `--out` and in `--store`, newest first. */
export async function listRuns({ out, store }: RunLocations, { onlyUnderOut = false } = {}): Promise<Run[]> {
  const shared = store && !onlyUnderOut ? await listRunNames(store) : [];
  const names = new Set([...shared, ...(await new FolderStore(resolve(out)).list("."))]);
  const open = (name: string) =>
    openRun(resolve(out, name), store && shared.includes(name) ? below(store, name) : undefined, store);
  const runs = await Promise.all([...names].map((name) => open(name).catch(() => undefined)));
  return runs.flatMap((run) => run ?? []).sort((a, b) => b.manifest.createdAt.localeCompare(a.manifest.createdAt));
}

async function listRunNames(store: string): Promise<string[]> {
  return (await openStore(store)).list(".").catch((error: unknown) => {
    throw new UsageError(`The store cannot be read: ${messageOf(error)}`);
  });
}

async function openRun(folder: string, location?: string, ownStore?: string): Promise<Run | undefined> {
  if (!location && !(await stat(folder).catch(() => undefined))?.isDirectory()) return undefined;
  const pointed = location ?? (await readPointer(folder, ownStore));
  const records = new RunRecords(await openStore(pointed ?? folder));
  const manifest = await records.manifest();
  return manifest && { folder, records, manifest };
}

/** A folder may be anyone's, so its store is opened only if this user has named that store, now or before. */
async function readPointer(folder: string, ownStore?: string): Promise<string | undefined> {
  const { location } = (await getJson(new FolderStore(folder), POINTER, Pointer)) ?? {};
  if (location === undefined || (await isAllowed(POINTER, [location]))) return location;
  const name = basename(location);
  const inOwnStore = ownStore && name !== ".." && (await openStore(below(ownStore, name))).location;
  if (location === inOwnStore) return location;
  const store = printable(quote(dirname(location)));
  throw new UsageError(
    `its ${POINTER} leads to a store that you have not named. To read from there, add --store ${store}`,
  );
}

/**
 * The models that have an unfinished trial, or a pass to measure again. One listing says so, unless every trial of a
 * model has a result.
 */
export async function modelsWithWorkLeft({ records, manifest }: Run): Promise<Model[]> {
  const concluded = await records.concluded();
  const models: Model[] = [];
  for (const [index, model] of manifest.models.entries()) {
    const keys = listTrialsOfModel(manifest, index).filter((key) => getSkipReason(manifest, key) === undefined);
    let hasWorkLeft = keys.some((key) => !concluded.has(trialId(key)));
    await records.throttled.map(hasWorkLeft ? [] : keys, async (key) => {
      if (hasWorkLeft) return;
      const result = await readStoredResult(records, manifest, key);
      if (!result || !isFinished(result) || result.measuring_failed) hasWorkLeft = true;
    });
    if (hasWorkLeft) models.push(model);
  }
  return models;
}
