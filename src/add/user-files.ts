/** Reads what the user names, within a program's limits. A failure names the file, and is wrong usage. */
import { basename, dirname, join, resolve } from "node:path";
import { ProgramReader } from "../corpus/program-reader.ts";
import { BrokenProgram, UsageError } from "../domain/fault.ts";

/** As it was saved. */
export interface SourceFile {
  /** Absolute. */
  location: string;
  bytes: Buffer;
  executable: boolean;
}

const OWNER_MAY_RUN = 0o100;

export function readBelow<T>(folder: string, read: (reader: ProgramReader) => T): T {
  try {
    return read(new ProgramReader(folder));
  } catch (error) {
    if (!(error instanceof BrokenProgram)) throw error;
    throw new UsageError(`${error.message.replace(/^.*?(?=: )/, (file) => join(folder, file))}.`);
  }
}

export function readFile(typed: string): SourceFile {
  return readBelow(dirname(typed), (reader) => fileAt(reader, basename(typed), resolve(typed)));
}

export function fileAt(reader: ProgramReader, path: string, location: string): SourceFile {
  return { location, bytes: reader.bytes(path), executable: (reader.stat(path).mode & OWNER_MAY_RUN) !== 0 };
}
