import { constants, lstatSync, readdirSync, readFileSync, realpathSync, type Stats, statSync } from "node:fs";
import { posix, relative, resolve, sep } from "node:path";
import { BrokenProgram, codeOf, messageOf } from "../domain/fault.ts";
import { MIB, naturalOrder } from "../domain/files.ts";
import { describeParseError } from "../domain/parse-error.ts";
import { decodeValidText } from "../domain/text/encoding.ts";
import {
  ancestry,
  ANSWER_FOLDERS,
  findRealPath,
  getKind,
  isMisreadName,
  isWithin,
  leadsOutside,
  MISREAD_NAME,
} from "./places.ts";

/** What one program may hold. Each is far above the public corpus. */
export const LIMITS = {
  fileBytes: 32 * MIB,
  programBytes: 128 * MIB,
  /** All of a program's `file_changes.tar.gz` together. */
  unpackedBytes: 256 * MIB,
  /** Files and folders, counted again for each symlink that leads to them. */
  entries: 50_000,
  folderDepth: 64,
  vectors: 10_000,
  /** A runner's own JSON reader stops at 128. */
  jsonDepth: 100,
};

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
 * All disk access for one program: it keeps to the limits, follows no symlink out of the corpus, and every failure is a
 * `BrokenProgram` that names the file.
 * Locations are absolute, or relative to the program. It is synchronous, which is much quicker on many small files.
 */
export class ProgramReader {
  readonly root: string;
  /** The symlinks that were left out, since they lead out of the corpus. */
  readonly strayLinks = new Set<string>();
  private readonly bounds: string[];
  private bytesRead = 0;
  private entriesSeen = 0;
  private readonly answers = new Set<string>();

  /** `corpus` are the real paths of the folders, besides the root, that a symlink may lead into. */
  constructor(root: string, corpus: string[] = []) {
    this.root = resolve(root);
    this.root = this.real(".");
    this.bounds = [this.root, ...corpus];
  }

  /** For a folder that a manifest names, which may lie outside the corpus. Gives its real path. */
  admit(folder: string): string {
    this.refuseStrayLink(folder);
    const real = this.real(folder);
    this.bounds.push(real);
    return real;
  }

  broken(location: string, cause: string): BrokenProgram {
    const name = relative(this.root, resolve(this.root, location)).replaceAll(sep, "/");
    return new BrokenProgram(`${name || "."}: ${cause}`);
  }

  /** False of a stray link. True of a dangling one: reading it then says what is wrong. */
  has(location: string): boolean {
    return this.attempt(location, (path) => {
      try {
        return Boolean(lstatSync(path)) && !this.isStrayLink(path);
      } catch (error) {
        if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return false;
        throw error;
      }
    });
  }

  /** Whether the entry is a folder with that name in it. */
  holds({ kind, location }: Entry, name: string): boolean {
    return kind === "folder" && this.has(resolve(location, name));
  }

  isExecutable(location: string): boolean {
    return (this.stat(location).mode & constants.S_IXUSR) !== 0;
  }

  private real(location: string): string {
    return this.attempt(location, (path) => realpathSync.native(path));
  }

  private stat(location: string): Stats {
    return this.attempt(location, (path) => statSync(path));
  }

  bytes(location: string): Buffer {
    const size = this.sizeOf(location);
    if (size > LIMITS.fileBytes) throw this.broken(location, `is over the limit of ${LIMITS.fileBytes / MIB} MiB`);
    this.bytesRead += size;
    if (this.bytesRead > LIMITS.programBytes) {
      throw this.broken(location, `takes the program over the limit of ${LIMITS.programBytes / MIB} MiB in all`);
    }
    return this.attempt(location, (path) => readFileSync(path));
  }

  /** For a file that has a limit of its own, and does not count against the program's. */
  largeBytes(location: string, most: number, whyTooLarge: string): Buffer {
    if (this.sizeOf(location) > most) throw this.broken(location, whyTooLarge);
    return this.attempt(location, (path) => readFileSync(path));
  }

  private sizeOf(location: string): number {
    this.refuseStrayLink(location);
    const stats = this.stat(location);
    // Asked before opening: a FIFO would wait for a writer, and a device may never end.
    if (!stats.isFile()) throw this.broken(location, "is not a regular file");
    return stats.size;
  }

  parse<T>(location: string, parser: (text: string) => T): T {
    const bytes = this.bytes(location);
    return this.blame(location, () => parser(decodeValidText(bytes)));
  }

  /** Puts the file's name before whatever the action throws. */
  blame<T>(location: string, action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw this.broken(location, describeParseError(error));
    }
  }

  /** A folder's entries in natural order, with symlinks followed, and stray ones left out. */
  list(folder: string): Entry[] {
    this.refuseStrayLink(folder);
    if (!this.stat(folder).isDirectory()) throw this.broken(folder, "is not a folder");
    const found = this.attempt(folder, (path) => readdirSync(path, { withFileTypes: true }));
    this.entriesSeen += found.length;
    if (this.entriesSeen > LIMITS.entries) {
      throw this.broken(folder, `takes the program over the limit of ${LIMITS.entries} files and folders`);
    }
    return found
      .filter((entry) => !entry.isSymbolicLink() || !this.isStrayLink(resolve(this.root, folder, entry.name)))
      .sort((a, b) => naturalOrder(a.name, b.name))
      .map((entry) => {
        const location = resolve(this.root, folder, entry.name);
        const kind = entry.isFile() ? "file" : getKind(location);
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
    if (
      relative(this.root, real)
        .split(sep)
        .some((name) => ANSWER_FOLDERS.includes(name))
    )
      return true;
    return ancestry(real).some((path) => this.answers.has(path));
  }

  private isStrayLink(path: string): boolean {
    // A manifest may name a path outside the corpus, such as that of cando2.
    if (findRealPath(path) === path || !leadsOutside(this.bounds, path)) return false;
    this.strayLinks.add(path);
    return true;
  }

  private refuseStrayLink(location: string): void {
    if (this.isStrayLink(resolve(this.root, location)))
      throw this.broken(location, "leads out of the corpus by a symlink");
  }

  private attempt<T>(location: string, action: (path: string) => T): T {
    try {
      return action(resolve(this.root, location));
    } catch (error) {
      const code = codeOf(error) ?? messageOf(error);
      if (isMisreadName(location, code)) throw this.broken(location, MISREAD_NAME);
      throw this.broken(location, CAUSES[code] ?? `cannot be read (${code})`);
    }
  }
}
