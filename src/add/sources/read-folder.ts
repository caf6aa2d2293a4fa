/** Reads a folder that the user names, as it is shipped. */
import { lstatSync, readlinkSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { isBuildOutput } from "../../corpus/original-c.ts";
import { findRealPath, isLitter, isWithin } from "../../corpus/places.ts";
import type { Entry, ProgramReader } from "../../corpus/program-reader.ts";
import type { Notify } from "../../domain/events.ts";
import { UsageError } from "../../domain/fault.ts";
import type { BuildPlan } from "../../grading/build/project/build-systems.ts";
import type { FolderLayout } from "../../grading/build/project/built-project.ts";
import { fileAt, readBelow, type SourceFile } from "./user-files.ts";

/** What only the project's build sees, besides its other files. */
interface Shipped extends FolderLayout {
  hiddenFiles: SourceFile[];
}

export interface ProjectFolder extends Shipped {
  /** The ways to build it, in the order in which they are tried. */
  plans: BuildPlan[];
}

/**
 * Hidden entries that no build reads: version control, the backups of patches, tools' caches and editors' leftovers.
 */
const NEVER_BUILT_FROM = /^\.(git|hg|svn|bzr|jj|pc|venv|tox|cache|direnv|adding-.*|[_#].*|DS_Store)$/;

const isProgram = (reader: ProgramReader, folder: string) =>
  ["test_case", "test_vectors"].every((part) => reader.has(join(folder, part)));

const isHidden = (path: string) => /(^|\/)\./.test(path);

/** `files` has no hidden file, and has what each symlink leads to under the link's name. */
export function readProjectFolder(
  typed: string,
  notify?: Notify,
): { files: SourceFile[]; shipped: Shipped; strayLinks: string[] } {
  return readBelow(typed, (reader) => readEntries(reader, typed), notify);
}

function readEntries(reader: ProgramReader, typed: string) {
  if (isProgram(reader, ".")) throw new UsageError(`${typed} is a program already. Copy it into the corpus.`);
  const layout: FolderLayout = { links: [], folders: [] };
  const isLeftOut = (entry: Entry) =>
    (entry.name.startsWith(".") ? NEVER_BUILT_FROM.test(entry.name) : isLitter(entry.name)) ||
    isBuildOutput(reader, entry) ||
    reader.holds(entry, "meson-private") ||
    // The corpus may lie inside the folder.
    (reader.holds(entry, "test_case") && isProgram(reader, entry.location));
  const visit = (entry: Entry) => {
    if (isLeftOut(entry)) return true;
    const isBehindLink = layout.links.some(({ path }) => entry.path.startsWith(`${path}/`));
    const target = isBehindLink ? undefined : linkTarget(reader.root, entry);
    if (target !== undefined) layout.links.push({ path: entry.path, target });
    else if (entry.kind === "folder" && !isBehindLink) layout.folders.push(entry.path);
    return entry.kind === "other";
  };
  const paths = reader.walk(".", visit).map(({ path }) => path);
  // The reader has followed any symlink to the folder, and includes are sought from where it was typed.
  const read = (path: string) => fileAt(reader, path, resolve(typed, path));
  const files = paths.filter((path) => !isHidden(path)).map(read);
  return {
    files,
    shipped: { ...layout, hiddenFiles: paths.filter(isHidden).map(read) },
    strayLinks: [...reader.strayLinks],
  };
}

/** Relative to the link, if it is one and stays within the project. It may lead to what the build has yet to make. */
function linkTarget(root: string, { location }: Entry): string | undefined {
  if (!lstatSync(location).isSymbolicLink()) return undefined;
  const target = findRealPath(location) ?? resolve(dirname(location), readlinkSync(location));
  return isWithin(root, target) ? relative(dirname(location), target) || "." : undefined;
}
