import { randomUUID } from "node:crypto";
import { stat } from "node:fs/promises";
import { FolderStore } from "./folder-store.ts";
import type { Store } from "./store.ts";

/** Rejects unless workers can share the store. One that only read it would buy replies and have nowhere to put them. */
export async function checkShared(store: Store): Promise<void> {
  // A write would make the folder, and so hide a mount that is missing.
  if (store instanceof FolderStore) await stat(store.location);
  const key = `.probe-${randomUUID()}`;
  await store.putNew(key, "", { expendable: true });
  const overwrote = await store.putNew(key, "", { expendable: true });
  await store.remove(key);
  if (overwrote) throw new Error("it ignores If-None-Match, so workers would overwrite each other's records");
}
