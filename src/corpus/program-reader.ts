import { readdirSync, readFileSync, realpathSync, type Stats, lstatSync, statSync } from "node:fs";
import { posix, relative, resolve, sep } from "node:path";
import { BrokenProgram, codeOf, messageOf } from "../domain/fault.ts";
import { naturalOrder } from "../domain/text/natural-order.ts";
import { decodeText, whyUndecodable } from "../host/read-text.ts";
import { LIMITS, MIB } from "./limits.ts";
import { ancestry, isWithin } from "./places.ts";

export interface Entry {
  name: string;
  /** Relative to the folder being walked, with forward slashes. */
  path: string;
  /** Absolute. */
  location: string;
  /** `other` is a FIFO, a device, or a symlink that leads nowhere. */
  kind: "file" | "folder" | "other";
}

const CAUSES: Record<string, string> = {
  ENOENT: "is missing, or is a symlink that leads nowhere",
  ELOOP: "is a symlink that leads back to itself",
  EACCES: "cannot be read: permission denied",
};

/**
 * All disk access for one program: it keeps to the limits, and every failure is a `BrokenProgram` that names the file.
 * Locations are absolute, or relative to the program. It is synchronous, which is much quicker on many small files.
 */
export class ProgramReader {
  readonly root: string;
  private bytesRead = 0;
  private entriesSeen = 0;
  private readonly answers = new Set<string>();

  constructor(root: string) {
    this.root = resolve(root);
    this.root = this.real(".");
  }

  broken(location: string, cause: string): BrokenProgram {
    const name = relative(this.root, resolve(this.root, location)).replaceAll(sep, "/");
    return new BrokenProgram(`${name || "."}: ${cause}`);
  }

  /** True of a dangling symlink too: reading it then says what is wrong. */
  has(location: string): boolean {
    return this.attempt(location, (path) => {
      try {
        return Boolean(lstatSync(path));
      } catch (error) {
        if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return false;
        throw error;
      }
    });
  }

  real(location: string): string {
    return this.attempt(location, (path) => realpathSync.native(path));
  }

  stat(location: string): Stats {
    return this.attempt(location, (path) => statSync(path));
  }

  bytes(location: string): Buffer {
    const stats = this.stat(location);
    // Asked before opening: a FIFO would wait for a writer, and a device may never end.
    if (!stats.isFile()) throw this.broken(location, "is not a regular file");
    if (stats.size > LIMITS.fileBytes)
      throw this.broken(location, `is over the limit of ${LIMITS.fileBytes / MIB} MiB`);
    this.bytesRead += stats.size;
    if (this.bytesRead > LIMITS.programBytes) {
      throw this.broken(location, `takes the program over the limit of ${LIMITS.programBytes / MIB} MiB in all`);
    }
    return this.attempt(location, (path) => readFileSync(path));
  }

  text(location: string): string {
    return decodeText(this.bytes(location));
  }

  /** For source, where a code page that is misread would change the task. */
  requireDecodable(location: string, bytes: Buffer): void {
    const why = whyUndecodable(bytes);
    if (why) throw this.broken(location, why);
  }

  /** A folder's entries in natural order, with symlinks followed. */
  list(folder: string): Entry[] {
    if (!this.stat(folder).isDirectory()) throw this.broken(folder, "is not a folder");
    const found = this.attempt(folder, (path) => readdirSync(path, { withFileTypes: true }));
    this.entriesSeen += found.length;
    if (this.entriesSeen > LIMITS.entries) {
      throw this.broken(folder, `takes the program over the limit of ${LIMITS.entries} files and folders`);
    }
    return found
      .sort((a, b) => naturalOrder(a.name, b.name))
      .map((entry) => {
        const location = resolve(this.root, folder, entry.name);
        const kind = entry.isSymbolicLink() ? kindOfTarget(location) : kindOf(entry);
        return { name: entry.name, path: entry.name, location, kind };
      });
  }

  /** Everything below a folder that is not itself a folder. A symlink back to where the walk has been is not followed. */
  walk(folder: string, skip: (entry: Entry) => boolean): Entry[] {
    const descend = (location: string, prefix: string, above: string[]): Entry[] => {
      const real = this.real(location);
      if (above.some((visited) => isWithin(real, visited))) return [];
      if (above.length > LIMITS.folderDepth) {
        throw this.broken(folder, `has folders nested over the limit of ${LIMITS.folderDepth} deep`);
      }
      return this.list(location)
        .map((entry) => ({ ...entry, path: posix.join(prefix, entry.name) }))
        .filter((entry) => !skip(entry))
        .flatMap((entry) => (entry.kind === "folder" ? descend(entry.location, entry.path, [...above, real]) : entry));
    };
    return descend(folder, "", []);
  }

  /** Notes a file or folder of expected results, so that `leadsToAnswers` knows it by any other name. */
  markAsAnswers(location: string): void {
    this.answers.add(this.real(location));
  }

  /** Whether this is a vector of this program or of another, whatever symlinks lie between. */
  leadsToAnswers(location: string): boolean {
    const real = this.real(location);
    if (relative(this.root, real).split(sep).includes("test_vectors")) return true;
    return ancestry(real).some((path) => this.answers.has(path));
  }

  private attempt<T>(location: string, action: (path: string) => T): T {
    try {
      return action(resolve(this.root, location));
    } catch (error) {
      const code = codeOf(error) ?? messageOf(error);
      throw this.broken(location, CAUSES[code] ?? `cannot be read (${code})`);
    }
  }
}

function kindOf(entry: Pick<Stats, "isFile" | "isDirectory">): Entry["kind"] {
  if (entry.isDirectory()) return "folder";
  return entry.isFile() ? "file" : "other";
}

function kindOfTarget(link: string): Entry["kind"] {
  try {
    return kindOf(statSync(link));
  } catch {
    return "other";
  }
}
