/** Reads what the user names, within a program's limits. A failure names the file, and is wrong usage. */
import { basename, dirname, join, resolve } from "node:path";
import { findRealPath, warnOfStrayLinks } from "../../corpus/places.ts";
import { ProgramReader } from "../../corpus/program-reader.ts";
import type { Notify } from "../../domain/events.ts";
import { BrokenProgram, UsageError } from "../../domain/fault.ts";

/** As it was saved. */
export interface SourceFile {
  /** Absolute. */
  location: string;
  bytes: Buffer;
  executable: boolean;
}

export function readBelow<T>(folder: string, read: (reader: ProgramReader) => T, notify?: Notify): T {
  try {
    const reader = new ProgramReader(folder);
    const result = read(reader);
    warnOfStrayLinks(reader.strayLinks, notify);
    return result;
  } catch (error) {
    if (!(error instanceof BrokenProgram)) throw error;
    throw new UsageError(`${error.message.replace(/^.*?(?=: )/, (file) => join(folder, file))}.`);
  }
}

/** Follows a symlink wherever it leads. */
export function readFile(typed: string): SourceFile {
  const real = findRealPath(typed) ?? typed;
  return readBelow(dirname(real), (reader) => fileAt(reader, basename(real), resolve(typed)));
}

export function fileAt(reader: ProgramReader, path: string, location: string): SourceFile {
  return { location, bytes: reader.bytes(path), executable: reader.isExecutable(path) };
}
