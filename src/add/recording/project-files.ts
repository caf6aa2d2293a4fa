/** Where a file that a sample looks for may be found: in a folder of the user's, or among what the build made. */
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, posix } from "node:path";
import { findRealPath, getKind, isLitter, leadsOutside } from "../../corpus/places.ts";
import { codeOf } from "../../domain/fault.ts";
import { FILE_MODE, FOLDER_MODE, regularFile, type VectorFile } from "../../domain/vector-files.ts";
import type { BuiltProject } from "../../grading/build/project/built-project.ts";
import { BuiltTree } from "../../grading/build/project/built-tree.ts";
import { isCompiled, RECORDING_LIMITS } from "./limits.ts";

/** Paths are relative, and hold no `..`. */
export interface FileFinder {
  find(path: string): VectorFile | "large" | undefined;
  /** The names in a folder. */
  list(path: string): string[];
}

const isHidden = (path: string) => path.split("/").some(isLitter);

/** It finds no hidden file, and follows no link that leads out of the folder. */
export function folderFinder(typed: string): FileFinder {
  const folder = findRealPath(typed) ?? typed;
  const kindOf = (path: string) =>
    isHidden(path) || leadsOutside([folder], join(folder, path)) ? "other" : getKind(join(folder, path));
  const read = (path: string) => {
    const kind = kindOf(path);
    if (kind !== "file") return kind === "folder" ? { kind, path, mode: FOLDER_MODE } : undefined;
    const { size, mode } = statSync(join(folder, path));
    if (size > RECORDING_LIMITS.fileBytes) return "large";
    return regularFile(path, readFileSync(join(folder, path)), mode & 0o100 ? 0o755 : FILE_MODE);
  };
  // Samples share a file's content.
  const found = new Map<string, ReturnType<FileFinder["find"]>>();
  return {
    find(path) {
      if (!found.has(path))
        found.set(
          path,
          unlessForbidden(() => read(path)),
        );
      return found.get(path);
    },
    list: (path) => (kindOf(path) === "folder" && unlessForbidden(() => readdirSync(join(folder, path)))) || [],
  };
}

/** The C could not read it there either. */
function unlessForbidden<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) === "EACCES") return undefined;
    throw error;
  }
}

export type BuiltFiles = Pick<BuiltProject, "tree" | "folder" | "buildFolder">;

/** The files of the folder that the build ran in, for data that it generates. They are found by name only. */
export async function builtFinder({ tree, folder, buildFolder }: BuiltFiles): Promise<FileFinder> {
  const built = await BuiltTree.read(tree, folder);
  return {
    find(path) {
      const real = built.realPath(path, buildFolder);
      const bytes = built.files.get(real);
      if (!bytes || isCompiled(bytes) || isHidden(path) || isHidden(posix.relative(folder, real))) return undefined;
      return bytes.length > RECORDING_LIMITS.fileBytes ? "large" : regularFile(path, bytes);
    },
    list: () => [],
  };
}
