/** What this machine keeps between runs, and which of it `bench clean` may remove. */
import { randomUUID } from "node:crypto";
import { type Dirent, existsSync, rmSync } from "node:fs";
import { lstat, readdir, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { sum } from "../domain/lists.ts";
import { cacheFolder } from "../host/paths.ts";
import { getLiveness, ProcessIdentity, thisProcess } from "../host/processes.ts";
import { machineCache } from "./folder-store.ts";
import { getJson } from "./store.ts";

/** The grader's folders. A name stays here when it goes out of use, so that its files are still cleaned. */
const CACHE_KINDS = [
  "assembly",
  "checks",
  "compiled-crates",
  "conduct",
  "crate-locks",
  "crate-sources",
  "crates",
  "instructions",
  "library-dependencies",
  "new-inputs",
  "optimised",
  "original-parts",
  "originals",
  "outlines",
  "ports",
  "recipes",
  "runners",
  "variants",
  "workloads",
] as const;
export type CacheKind = (typeof CACHE_KINDS)[number];

/** Holds a folder for each C that `bench check` has made a program of, or written findings for. */
export const CHECKED_PROGRAMS = "checked";

/** Something that takes room, and is made again when it is next needed. */
export interface Removable {
  name: string;
  bytes: number;
  remove(): Promise<void>;
}

/** The entries of a folder of the cache that `isOurs` knows. BENCH_CACHE_DIR may hold other people's files too. */
export async function findInCache(folder: string, isOurs: (entry: Dirent) => boolean): Promise<Removable[]> {
  const entries = await readdir(cacheFolder(folder), { withFileTypes: true }).catch(() => []);
  const ours = entries.filter(isOurs);
  const paths = ours.map(({ name }) => cacheFolder(folder, name));
  if (paths.length === 0) return [];
  const remove = async () => {
    for (const entry of ours) {
      const path = cacheFolder(folder, entry.name);
      // Half a folder under its own name would pass for a whole one. Under a draft's name, it is only cleaned again.
      const renamed = entry.isDirectory() && !entry.name.includes(".") ? `${path}.${Date.now()}` : path;
      if (renamed !== path) await rename(path, renamed);
      await rm(renamed, { recursive: true, force: true });
    }
  };
  return [{ name: `cache ${folder}`, bytes: sum(await Promise.all(paths.map(sizeOnDisk))), remove }];
}

export async function findGraderCaches(): Promise<Removable[]> {
  const isOurs = (entry: Dirent) => entry.isFile() && /^[0-9a-f]{32}$/.test(entry.name);
  const programs = findInCache(CHECKED_PROGRAMS, (entry) => /^[0-9a-f]{32}(\.|$)/.test(entry.name));
  return (await Promise.all([...CACHE_KINDS.map((kind) => findInCache(kind, isOurs)), programs])).flat();
}

async function sizeOnDisk(path: string): Promise<number> {
  const stats = await lstat(path);
  if (!stats.isDirectory()) return stats.size;
  const names = await readdir(path);
  return sum(await Promise.all(names.map((name) => sizeOnDisk(join(path, name)))));
}

const IN_USE = "in-use";
const OWN_MARK = `${IN_USE}/${randomUUID()}.bench`;
/** One for each cache that this process has used. */
const ownMarks = new Set<string>();

/** Keeps `bench clean` away until this process ends. A cache that cannot be written cannot be cleaned either. */
export async function markCacheInUse(): Promise<void> {
  const path = cacheFolder(OWN_MARK);
  if (existsSync(path)) return;
  try {
    await machineCache().put(OWN_MARK, JSON.stringify(thisProcess()), { expendable: true });
  } catch {
    return;
  }
  if (ownMarks.size === 0) process.once("exit", removeCacheMarks);
  ownMarks.add(path);
}

function removeCacheMarks(): void {
  process.off("exit", removeCacheMarks);
  for (const path of ownMarks) rmSync(path, { force: true });
  ownMarks.clear();
}

/** A process that has marked the cache and may still live. One on another machine counts as living. */
export async function findCacheUser({ removeStale }: { removeStale: boolean }) {
  const names = (await machineCache().list(IN_USE)).filter((name) => name.endsWith(".bench"));
  for (const name of names) {
    const mark = cacheFolder(IN_USE, name);
    // It is gone if its process has just ended.
    const user = await getJson(machineCache(), `${IN_USE}/${name}`, ProcessIdentity).catch(() => undefined);
    if (user && getLiveness(user) !== "dead") return { ...user, mark };
    if (user && removeStale) await rm(mark, { force: true });
  }
  return undefined;
}
