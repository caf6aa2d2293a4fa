import { resolve } from "node:path";
import { FolderStore } from "./folder-store.ts";
import type { Store } from "./store.ts";

export function openStore(location: string): Promise<Store> {
  return Promise.resolve(new FolderStore(resolve(location)));
}
