/** What `bench add` takes from a project's tests and files. */
import { isElf, MIB } from "../../domain/files.ts";

export const RECORDING_LIMITS = {
  /** images/recorder has the same two figures. */
  runs: 20_000,
  fileBytes: 4 * MIB,
  /** Of one vector. */
  files: 500,
  vectorBytes: 8 * MIB,
  /** Of all the vectors from tests. A file that several hold counts once. */
  vectors: 500,
  bytes: 24 * MIB,
};

/** A vector takes such a file only if it is read: it may be a part of the C under test. */
export const isCompiled = (bytes: Buffer): boolean => isElf(bytes) || bytes.toString("latin1", 0, 8) === "!<arch>\n";
