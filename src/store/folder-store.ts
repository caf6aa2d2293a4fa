import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { link, mkdir, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { codeOf } from "../domain/fault.ts";
import type { Store, WriteOptions } from "./store.ts";

const UNFINISHED = ".unfinished-";

export class FolderStore implements Store {
  constructor(readonly location: string) {}

  get(key: string): Promise<Buffer | undefined> {
    return unlessAbsent(readFile(join(this.location, key)));
  }

  put(key: string, content: Buffer | string, options?: WriteOptions): Promise<void> {
    return this.write(key, content, options, rename);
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
    const names = (await unlessAbsent(readdir(join(this.location, folder)))) ?? [];
    return names.filter((name) => !name.startsWith("."));
  }

  remove(key: string): Promise<void> {
    return rm(join(this.location, key), { force: true });
  }

  private async write<T>(
    key: string,
    content: Buffer | string,
    options: WriteOptions | undefined,
    publish: (draft: string, path: string) => Promise<T>,
  ): Promise<T> {
    const path = join(this.location, key);
    const draft = join(dirname(path), UNFINISHED + randomUUID());
    await mkdir(dirname(path), { recursive: true });
    try {
      await writeFile(draft, content, { flush: !options?.expendable, mode: options?.mode });
      return await publish(draft, path);
    } finally {
      await rm(draft, { force: true });
    }
  }
}

async function unlessAbsent<T>(reading: Promise<T>): Promise<T | undefined> {
  try {
    return await reading;
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return undefined;
    throw error;
  }
}
