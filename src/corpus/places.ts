import { dirname, join, sep } from "node:path";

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
