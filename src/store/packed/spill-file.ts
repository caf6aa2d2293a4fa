import { randomUUID } from "node:crypto";
import { openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** The temporary file has no name, so it goes when the process does, however that ends. */
let file: number | undefined;
let size = 0;

function openNameless(): number {
  const path = join(tmpdir(), `oxbench-${randomUUID()}`);
  const opened = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return opened;
}

/** A value that is kept in a temporary file, and not in memory. */
export class Spilled {
  private constructor(
    private readonly start: number,
    private readonly length: number,
  ) {}

  /** Nothing if the file cannot be written: a full disk must not keep a run from being read. */
  static write(value: unknown): Spilled | undefined {
    const bytes = Buffer.from(JSON.stringify(value));
    try {
      file ??= openNameless();
      if (writeSync(file, bytes, 0, bytes.length, size) < bytes.length) return undefined;
    } catch {
      return undefined;
    }
    size += bytes.length;
    return new Spilled(size - bytes.length, bytes.length);
  }

  read(): unknown {
    const bytes = Buffer.allocUnsafe(this.length);
    readSync(file ?? -1, bytes, 0, this.length, this.start);
    return JSON.parse(bytes.toString());
  }
}
