import { existsSync, realpathSync, statSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import type { Notify } from "../domain/events.ts";
import { codeOf, UsageError } from "../domain/fault.ts";
import { listFirst } from "../domain/text/display.ts";

export const VECTORS = "test_vectors";
export const SHARED_FILES = "test_vector_files";
export const WORKLOADS = "test_workloads";
/** The folders of a program that hold its answers and its workloads, which no contestant may see. */
export const ANSWER_FOLDERS = [VECTORS, SHARED_FILES, WORKLOADS];

/** Whether `path` is `folder` or lies below it. Both are absolute and normalised. */
export function isWithin(folder: string, path: string): boolean {
  return path === folder || path.startsWith(join(folder, sep));
}

/** The folder itself, then each parent up to the root. */
export function ancestry(folder: string): string[] {
  const parent = dirname(folder);
  return parent === folder ? [folder] : [folder, ...ancestry(parent)];
}

/** Hidden files, and what editors, archivers and file managers leave behind. */
export function isLitter(name: string): boolean {
  return /^(\.|~\$|#.*#$|(__MACOSX|__pycache__|@eaDir|lost\+found|Thumbs\.db|desktop\.ini)$)|~$/.test(name);
}

/** Nothing if the path is missing, or is a symlink that leads nowhere. */
export function findRealPath(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    return undefined;
  }
}

/** Whether symlinks take a path out of these real folders, or into a hidden part of them, such as `.env` or `.git`. */
export function leadsOutside(folders: string[], path: string): boolean {
  const real = findRealPath(path);
  // A link may reach a file that has no real path: one that was deleted while open, or whose path is too long.
  if (real === undefined) return existsSync(path);
  const isHidden = (name: string) => name.startsWith(".") && !path.split(sep).includes(name);
  return folders.every((folder) => {
    // git-annex keeps a corpus's own files there.
    const below = relative(folder, real).replace(".git/annex/objects/", "");
    return !isWithin(folder, real) || below.split(sep).some(isHidden);
  });
}

export function warnOfStrayLinks(links: Iterable<string>, notify?: Notify): void {
  const all = [...links];
  if (all.length === 0) return;
  notify?.(
    `Warning: a symlink that leads to a hidden file, or out of the folders that you named, is left out: ${listFirst(all)}.`,
  );
}

/** What a path is once symlinks are followed. `other` is a FIFO, a device, or nothing at all. */
export function getKind(path: string): "file" | "folder" | "other" {
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) return "folder";
    return stats.isFile() ? "file" : "other";
  } catch {
    return "other";
  }
}

export const isFile = (path: string): boolean => getKind(path) === "file";

/** For a path that the user typed. If nothing is there, the `advice` says what to name. */
export function isTypedFolder(typed: string, advice: string): boolean {
  try {
    return statSync(typed).isDirectory();
  } catch (error) {
    const cause = codeOf(error) === "ENOENT" ? "does not exist" : `cannot be read (${codeOf(error)})`;
    throw new UsageError(`${typed} ${cause}. ${advice}`);
  }
}

/** Node reads such a name with U+FFFD in it, and then finds nothing of that name. */
export const isMisreadName = (path: string, code: string): boolean => code === "ENOENT" && path.includes("\ufffd");
export const MISREAD_NAME = "has a name that is not valid UTF-8. Rename it";
