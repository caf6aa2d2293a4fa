import { cacheFolder } from "../host/paths.ts";
import { FolderStore } from "./folder-store.ts";

export function machineCache(): FolderStore {
  return new FolderStore(cacheFolder());
}
