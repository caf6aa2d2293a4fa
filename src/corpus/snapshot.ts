import { join } from "node:path";
import type { File } from "../domain/files.ts";
import { decodeText } from "../host/read-text.ts";
import { isLitter } from "./places.ts";
import type { Entry, ProgramReader } from "./program-reader.ts";

const CODE = /\.(c|h|inc|inl|rs|toml|cmake)$|^CMakeLists\.txt$/i;
const C_SOURCE = /\.(c|h|inc|inl)(\.in)?$/i;
// eslint-disable-next-line no-control-regex -- these are the characters that text does not hold
const BINARY = /[\x00-\x08\x0e-\x19\x1c-\x1f]/;

export const looksBinary = (decoded: string): boolean => BINARY.test(decoded);

/** The files below a folder, less litter and anything that leads to a vector. */
export function snapshot(reader: ProgramReader, folder: string, skip: (entry: Entry) => boolean): File[] {
  const isLeftOut = (entry: Entry): boolean => {
    if (isLitter(entry.name)) return true;
    // A FIFO or dangling link matters only where code should be. Reading it then says what is wrong.
    if (entry.kind === "other") return !CODE.test(entry.name);
    return skip(entry) || reader.leadsToAnswers(entry.location);
  };
  return reader.walk(folder, isLeftOut).map(({ name, path, location }) => {
    const bytes = reader.bytes(location);
    if (C_SOURCE.test(name)) reader.requireDecodable(location, bytes);
    const content = decodeText(bytes);
    if (!CODE.test(name) && looksBinary(content)) return binaryFile(path, bytes);
    // The first line decides, because permissions do not survive every archive and file system.
    return { path, content, ...(/^#!\s*\//.test(content) && { executable: true }) };
  });
}

/** A crate's files, less its build output and whatever would reconfigure the toolchain. */
export function snapshotCrate(reader: ProgramReader, folder: string, skip?: (entry: Entry) => boolean): File[] {
  return snapshot(reader, folder, (entry) => {
    if (entry.path === "target" || /^rust-toolchain(\.toml)?$/.test(entry.name)) return true;
    return holds(reader, entry, "CACHEDIR.TAG") || skip?.(entry) === true;
  });
}

export function holds(reader: ProgramReader, entry: Entry, name: string): boolean {
  return entry.kind === "folder" && reader.has(join(entry.location, name));
}

export function binaryFile(path: string, bytes: Buffer): File {
  return { path, content: bytes.toString("base64"), encoding: "base64" };
}
