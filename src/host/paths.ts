import { mkdtemp, rm } from "node:fs/promises";
import { homedir, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

/** A file of this package. The path is the same from src/ and from dist/. */
export function packagePath(...below: string[]): string {
  return join(fileURLToPath(new URL("../..", import.meta.url)), ...below);
}

/** What is worth keeping between runs and checkouts: downloads, built runners, checks of programs. */
export function cacheFolder(...below: string[]): string {
  const { BENCH_CACHE_DIR, XDG_CACHE_HOME } = process.env;
  return resolve(BENCH_CACHE_DIR || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "oxbench"), ...below);
}

/** What cannot be made again, and so must outlast the cache. */
export function stateFolder(...below: string[]): string {
  return resolve(process.env.XDG_STATE_HOME || join(homedir(), ".local/state"), "oxbench", ...below);
}

export async function inScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), "oxbench-"));
  try {
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
