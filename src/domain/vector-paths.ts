/** The rules for the paths of a vector's files. They keep every one inside the run folder. */
import { type FileChange, parentsOf } from "./vector-files.ts";
import type { Vector } from "./vector.ts";

/** Linux allows 255 bytes in a name, and 4,096 in a path. */
const LONGEST_NAME = 255;
const LONGEST_PATH = 2048;

/** What is wrong, by the keys of a vector's file. Nothing if the vector can be run. */
export function findPathProblem({ files = [], changes = [], homeChanges = [], cwd, calledAs }: Vector) {
  const lists = Object.entries({ files, changes, home_changes: homeChanges });
  for (const [key, list] of lists) {
    const problem = findListProblem(list);
    if (problem) return `${key}: ${problem}`;
  }
  const cwdProblem = cwd === undefined ? undefined : (whyNoPath(cwd) ?? whyBlocked([...parentsOf(cwd), cwd], files));
  if (cwdProblem) return `cwd: ${JSON.stringify(cwd)} ${cwdProblem}`;
  if (calledAs !== undefined && (/^\.|\//.test(calledAs) || whyNoPath(calledAs))) {
    return `called_as: ${JSON.stringify(calledAs)} must be a file's name, with no slash and no leading dot`;
  }
  return undefined;
}

function findListProblem(list: FileChange[]): string | undefined {
  const ends = new Map(list.map((entry) => [entry.path, entry]));
  const problemOf = (entry: FileChange) => {
    if (ends.get(entry.path) !== entry) return "is listed twice";
    if (entry.kind === "link" && !/^[^\0]{1,1000}$/.test(entry.target)) return "has a target that no link can have";
    const parents = parentsOf(entry.path).flatMap((parent) => ends.get(parent) ?? []);
    // What a folder held is gone once a file has taken its place.
    const blocked = entry.kind === "deleted" ? undefined : whyBlocked(parentsOf(entry.path), parents);
    return whyNoPath(entry.path) ?? blocked;
  };
  const bad = list.find(problemOf);
  return bad && `${JSON.stringify(bad.path)} ${problemOf(bad)}`;
}

function whyNoPath(path: string): string | undefined {
  const names = path.split("/");
  if (path.startsWith("/")) return "is absolute. Give it from the run folder";
  if (names.includes("..")) return 'holds "..", which could lead out of the run folder';
  if (names.includes("") || names.includes(".")) return 'has a part that is empty or "."';
  if (/[\0\p{Surrogate}]/u.test(path)) return "holds a NUL, or is not valid UTF-8";
  const isTooLong = Buffer.byteLength(path) > LONGEST_PATH || names.some((n) => Buffer.byteLength(n) > LONGEST_NAME);
  return isTooLong ? "is too long for a path" : undefined;
}

const NO_FOLDER = { file: "a file", link: "a symlink", deleted: "deleted" };

function whyBlocked(folders: string[], list: FileChange[]): string | undefined {
  const blocker = list.find(({ path, kind }) => kind !== "folder" && folders.includes(path));
  if (!blocker || blocker.kind === "folder") return undefined;
  return `leads through ${JSON.stringify(blocker.path)}, which is ${NO_FOLDER[blocker.kind]}`;
}
