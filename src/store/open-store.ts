import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { UsageError } from "../domain/fault.ts";
import { FolderStore } from "./folder-store.ts";
import type { Store } from "./store.ts";

export async function openStore(location: string): Promise<Store> {
  if (/^s3:\/\/[^/]/.test(location)) return new (await import("./s3-store.ts")).S3Store(location);
  if (location.startsWith("file://")) return new FolderStore(resolve(fileURLToPath(location)));
  if (location.includes("://")) throw new UsageError(`${location} is no store. Give a folder or s3://bucket/prefix.`);
  return new FolderStore(resolve(location));
}

/** Where a shared store keeps the run of this name. */
export const below = (store: string, name: string): string => `${store.replace(/\/+$/, "")}/${name}`;
