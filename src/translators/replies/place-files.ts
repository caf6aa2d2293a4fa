/** Puts the files that a reply gives into the project that earlier replies left. */
import type { File } from "../../domain/files.ts";
import { leavesProject, MANIFEST } from "../../domain/project.ts";

/** Rust that is already where cargo looks for it. */
const IN_PLACE = /(^|\/)src\/|^(tests|examples|benches)\/|^build\.rs$/;
const TARGET_OUTSIDE_SRC = /^[ \t]*path[ \t]*=[ \t]*["'](?!(\.\/)?(src|tests|examples|benches)\/)[^"'\n]+\.rs["']/m;

/** The last content for a path counts, and an empty one removes the file. */
export function placeFiles(earlier: File[], given: File[]): File[] {
  // Such a path was refused once, and would otherwise be refused at every later attempt.
  const kept = earlier.filter(({ path }) => !leavesProject(path));
  const layout = [...byPath([...kept, ...given]).values()];
  const placed = given.map((file) => (belongsInSrc(file.path, layout) ? { ...file, path: `src/${file.path}` } : file));
  return [...byPath([...kept, ...placed]).values()].filter(({ content }) => content !== "");
}

const byPath = (files: File[]) => new Map(files.map((file) => [file.path, file]));

function belongsInSrc(path: string, layout: File[]): boolean {
  if (!path.endsWith(".rs") || IN_PLACE.test(path) || leavesProject(path)) return false;
  const isClaimedBy = (file: File) =>
    file.path === MANIFEST
      ? TARGET_OUTSIDE_SRC.test(file.content)
      : file.path.endsWith(`/${MANIFEST}`) && path.startsWith(file.path.slice(0, -MANIFEST.length));
  return !layout.some(isClaimedBy);
}
