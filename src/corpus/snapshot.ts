import { posix } from "node:path";
import { isReadByMake } from "../domain/build-system.ts";
import { createCodeFile, createFile, createScriptFile, type File } from "../domain/files.ts";
import { decodeText } from "../domain/text/encoding.ts";
import { isLitter } from "./places.ts";
import type { Entry, ProgramReader } from "./program-reader.ts";

const CODE = /\.(c|h|inc|inl|rs|toml|cmake)(\.in)?$|^CMakeLists\.txt$/i;

/** The first line decides, because permissions do not survive every archive and file system. */
export const isScript = (bytes: Buffer): boolean => /^#!\s*\//.test(decodeText(bytes.subarray(0, 64)));

/** The files below a folder, less litter and anything that leads to a vector. */
export function snapshot(reader: ProgramReader, folder: string, skip: (entry: Entry) => boolean): File[] {
  const isLeftOut = (entry: Entry): boolean => {
    if (isLitter(entry.name)) return true;
    // A FIFO or dangling link matters only where code should be. Reading it then says what is wrong.
    if (entry.kind === "other") return !CODE.test(entry.name);
    return skip(entry) || reader.leadsToAnswers(entry.location);
  };
  return reader.walk(folder, isLeftOut).map(({ path, location }) => toSnapshotFile(path, reader.bytes(location)));
}

/** In the form that the tool which reads it needs. */
export function toSnapshotFile(path: string, bytes: Buffer): File {
  const name = posix.basename(path);
  if (isScript(bytes)) return { ...createScriptFile(path, bytes), executable: true };
  if (isReadByMake(name) || name.endsWith(".sh")) return createScriptFile(path, bytes);
  return CODE.test(name) ? createCodeFile(path, bytes) : createFile(path, bytes);
}

/** A crate's files, less its build output and whatever would reconfigure the toolchain. */
export function snapshotCrate(reader: ProgramReader, folder: string, skip?: (entry: Entry) => boolean): File[] {
  return snapshot(reader, folder, (entry) => {
    if (entry.path === "target" || /^rust-toolchain(\.toml)?$/.test(entry.name)) return true;
    return reader.holds(entry, "CACHEDIR.TAG") || skip?.(entry) === true;
  });
}
