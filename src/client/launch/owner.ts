/** Which `bench` process is working on a run's folder, so that a second one attaches and pays for nothing twice. */
import { mkdir, rm, rmdir, stat, utimes } from "node:fs/promises";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { codeOf } from "../../domain/fault.ts";
import { cacheFolder } from "../../host/paths.ts";
import { getLiveness, ProcessIdentity, thisProcess } from "../../host/processes.ts";
import { FolderStore } from "../../store/folder-store.ts";
import { fingerprint } from "../../store/hash.ts";
import { getJson } from "../../store/store.ts";

/** `port` is that of its own Temporal server. `inode` tells the folder from a copy of it. */
const Owner = z.object({ process: ProcessIdentity, port: z.number().optional(), inode: z.number() });
export type Owner = z.infer<typeof Owner>;

const FOLDER = "owner";
const TOUCH_MS = 3000;

export async function liveOwner(folder: string): Promise<Owner | undefined> {
  return (await latestClaim(folder)).alive;
}

/** Resolves when the owner has let go or died. Rejects when `signal` aborts. */
export async function ownerLeaves(folder: string, signal: AbortSignal): Promise<void> {
  while (await liveOwner(folder)) await sleep(300, undefined, { signal });
}

/** Its last owner died without letting go. */
export async function wasAbandoned(folder: string): Promise<boolean> {
  const { number, alive } = await latestClaim(folder);
  return number > 0 && !alive;
}

/** Resolves to the function that lets go, or to nothing if another process has the run. */
export async function takeOwnership(folder: string, port?: number): Promise<(() => Promise<void>) | undefined> {
  const store = new FolderStore(folder);
  const { number, alive } = await latestClaim(folder);
  // Claims are numbered, so of two processes that both find the last owner dead only one can be next.
  const key = `${FOLDER}/${number + 1}`;
  const claim = JSON.stringify({ process: thisProcess(), port, inode: (await stat(folder)).ino });
  if (alive || !(await store.putNew(key, claim, { expendable: true }))) return undefined;
  const touch = setInterval(
    () => void utimes(join(folder, key), new Date(), new Date()).catch(() => undefined),
    TOUCH_MS,
  );
  return async () => {
    clearInterval(touch);
    // Dead owners' claims go first: one left last, however briefly, would make a watcher take the run over.
    for (let dead = 1; dead <= number; dead++) await store.remove(`${FOLDER}/${dead}`);
    await rm(join(folder, FOLDER), { recursive: true, force: true });
  };
}

/** One process at a time looks for its run under `out` and creates it, so that two equal starts make one. */
export async function inTurnToCreate<T>(out: string, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  const folder = join(cacheFolder(), `creating-${fingerprint(resolve(out))}`);
  const ignore = () => undefined;
  for (;;) {
    // A cache that cannot be written must not keep a run from starting.
    if (!(await mkdir(folder, { recursive: true }).then(() => true, ignore))) return work();
    const release = await takeOwnership(folder).catch((error: unknown) => {
      // Whoever had the last turn has just removed the folder.
      return codeOf(error) === "ENOENT" ? undefined : () => Promise.resolve();
    });
    if (release)
      return work().finally(() =>
        release()
          .then(() => rmdir(folder))
          .catch(ignore),
      );
    await sleep(100, undefined, { signal });
  }
}

async function latestClaim(folder: string): Promise<{ number: number; alive?: Owner }> {
  const store = new FolderStore(folder);
  const number = Math.max(0, ...(await store.list(FOLDER)).map(Number).filter(Number.isInteger));
  const owner = await getJson(store, `${FOLDER}/${number}`, Owner).catch(() => undefined);
  if (!owner) return { number };
  const liveness = getLiveness(owner.process);
  const touched = (await stat(join(folder, FOLDER, String(number))).catch(() => undefined))?.mtimeMs ?? 0;
  const lives =
    liveness === "elsewhere"
      ? Date.now() - touched < 5 * TOUCH_MS
      : liveness === "alive" && owner.inode === (await stat(folder)).ino;
  return { number, alive: lives ? owner : undefined };
}
