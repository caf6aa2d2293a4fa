import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { codeOf } from "../domain/fault.ts";
import { type FileCalls, fileCallsFor } from "./file-system.ts";
import type { Store, WriteOptions } from "./store.ts";

const UNFINISHED = ".unfinished-";

export class FolderStore implements Store {
  private readonly files: FileCalls;

  constructor(readonly location: string) {
    this.files = fileCallsFor(location);
  }

  get(key: string): Promise<Buffer | undefined> {
    return unlessAbsent(() => this.files.readFile(join(this.location, key)));
  }

  async put(key: string, content: Buffer | string, options?: WriteOptions): Promise<void> {
    await this.write(key, content, options, this.files.rename);
  }

  /** An expendable text that may be too long for one string. */
  async putPieces(key: string, pieces: Iterable<string>): Promise<void> {
    await this.write(key, "", { expendable: true }, async (draft, path) => {
      await writeFile(draft, pieces);
      await this.files.rename(draft, path);
    });
  }

  putNew(key: string, content: Buffer | string, options?: WriteOptions): Promise<boolean> {
    return this.write(key, content, options, async (draft, path) => {
      try {
        await this.files.link(draft, path);
        return true;
      } catch (error) {
        if (codeOf(error) === "EEXIST") return false;
        if (!["EPERM", "ENOTSUP", "ENOSYS"].includes(codeOf(error) ?? "")) throw error;
      }
      // The file system has no hard links. The write is still whole, but two racing writers could both win.
      if (existsSync(path)) return false;
      await this.files.rename(draft, path);
      return true;
    });
  }

  async list(folder: string): Promise<string[]> {
    const names = (await unlessAbsent(() => this.files.readdir(join(this.location, folder)))) ?? [];
    return names.filter((name) => !name.startsWith("."));
  }

  async remove(key: string): Promise<void> {
    await unlessAbsent(() => this.files.unlink(join(this.location, key)));
  }

  private async write<T>(
    key: string,
    content: Buffer | string,
    { expendable, mode }: WriteOptions = {},
    publish: (draft: string, path: string) => T | Promise<T>,
  ): Promise<T> {
    const path = join(this.location, key);
    const draft = join(dirname(path), UNFINISHED + randomUUID());
    await this.files.mkdir(dirname(path), { recursive: true });
    try {
      // A flush waits on the disk, so it never blocks.
      await (expendable
        ? this.files.writeFile(draft, content, { mode })
        : writeFile(draft, content, { mode, flush: true }));
      return await publish(draft, path);
    } finally {
      await unlessAbsent(() => this.files.unlink(draft));
    }
  }
}

async function unlessAbsent<T>(call: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await call();
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return undefined;
    throw error;
  }
}
