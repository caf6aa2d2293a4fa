import { FILE_MODE, FOLDER_MODE, regularFile, type VectorFile } from "../../domain/vector-files.ts";
import type { Entry, ProgramReader } from "../program-reader.ts";

interface FolderReading {
  isLeftOut?: (entry: Entry) => boolean;
  read?: (location: string) => Buffer;
}

/** All that a folder holds, empty folders too, as the files that a run starts with. */
export function readFolderFiles(
  reader: ProgramReader,
  folder: string,
  { isLeftOut, read = (location) => reader.bytes(location) }: FolderReading,
): VectorFile[] {
  const folders: VectorFile[] = [];
  const visit = (entry: Entry) => {
    if (isLeftOut?.(entry)) return true;
    if (entry.kind === "folder") folders.push({ kind: "folder", path: entry.path, mode: FOLDER_MODE });
    return false;
  };
  const toFile = ({ path, location }: Entry) =>
    regularFile(path, read(location), reader.isExecutable(location) ? 0o755 : FILE_MODE);
  const files = reader.walk(folder, visit).map(toFile);
  return [...folders, ...files];
}
