import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { FolderStore } from "./folder-store.ts";

/** What is worth keeping between runs and checkouts: downloads, built runners, checks of programs. */
export function cacheFolder(...below: string[]): string {
  const { BENCH_CACHE_DIR, XDG_CACHE_HOME } = process.env;
  return resolve(BENCH_CACHE_DIR || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "oxbench"), ...below);
}

export function machineCache(): FolderStore {
  return new FolderStore(cacheFolder());
}
