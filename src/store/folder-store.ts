import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { link, mkdir, readdir, readFile, rename, unlink, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { codeOf } from "../domain/fault.ts";
import type { Store, WriteOptions } from "./store.ts";
import { cacheFolder } from "../host/paths.ts";

const UNFINISHED = ".unfinished-";

export class FolderStore implements Store {
  constructor(readonly location: string) {}

  get(key: string): Promise<Buffer | undefined> {
    return unlessAbsent(() => readFile(this.pathOf(key)));
  }

  /** A text that may be too long for one string is given in pieces. */
  async put(key: string, content: Buffer | Iterable<string>, options?: WriteOptions): Promise<void> {
    await this.write(key, content, options, rename);
  }

  putNew(key: string, content: Buffer | string, options?: WriteOptions): Promise<boolean> {
    return this.write(key, content, options, async (draft, path) => {
      try {
        await link(draft, path);
        return true;
      } catch (error) {
        if (codeOf(error) === "EEXIST") return false;
        if (!["EPERM", "ENOTSUP", "ENOSYS"].includes(codeOf(error) ?? "")) throw error;
      }
      // The file system has no hard links. The write is still whole, but two racing writers could both win.
      if (existsSync(path)) return false;
      await rename(draft, path);
      return true;
    });
  }

  async list(folder: string): Promise<string[]> {
    const names = (await unlessAbsent(() => readdir(this.pathOf(folder)))) ?? [];
    return names.filter((name) => !name.startsWith("."));
  }

  async remove(key: string): Promise<void> {
    await unlessAbsent(() => unlink(this.pathOf(key)));
  }

  /** Keys are made from the names in a run, which may be anyone's. */
  private pathOf(key: string): string {
    if (key.split("/").includes("..")) throw new Error(`${JSON.stringify(key)} leads out of ${this.location}.`);
    return join(this.location, key);
  }

  private async write<T>(
    key: string,
    content: Buffer | Iterable<string>,
    { expendable, mode }: WriteOptions = {},
    publish: (draft: string, path: string) => Promise<T>,
  ): Promise<T> {
    const path = this.pathOf(key);
    const draft = join(dirname(path), UNFINISHED + randomUUID());
    await mkdir(dirname(path), { recursive: true });
    try {
      await writeFile(draft, content, { mode, flush: !expendable });
      return await publish(draft, path);
    } finally {
      await unlessAbsent(() => unlink(draft));
    }
  }
}

export async function unlessAbsent<T>(call: () => Promise<T>): Promise<T | undefined> {
  try {
    return await call();
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return undefined;
    throw error;
  }
}

export function machineCache(): FolderStore {
  return new FolderStore(cacheFolder());
}
