/** Where a vector runs, and which of the files that it leaves there and elsewhere count. */
import { byPath, bytesOf, type FileState } from "../../domain/files.ts";
import type { VectorProgram } from "../../domain/program.ts";
import { FILE_TIME, fileBytes, FOLDER_MODE, regularFiles } from "../../domain/vector-files.ts";
import type { Vector } from "../../domain/vector.ts";
import { CONFINED_PATHS, type JobResult, type Paths, type Tree } from "../../sandbox/sandbox.ts";
import { sha256 } from "../../store/hash.ts";

export const runFolder = ({ tmp }: Paths): string => `${tmp}/runtime`;

/** As every sandbox names them in a job's result. The home folder is the temporary folder too. */
export const WATCHED = { run: `${runFolder(CONFINED_PATHS)}/`, home: `${CONFINED_PATHS.tmp}/` };

export const comparesFiles = ({ changes, folder }: Vector): boolean => (changes ?? folder?.changes) !== undefined;

export function treeOf(paths: Paths, { files = [], cwd }: Vector, inReverse = false): Tree | undefined {
  const entries: Tree["entries"] = files.map((file) =>
    file.kind === "file" ? { ...file, content: fileBytes(file) } : file,
  );
  if (cwd && !files.some(({ path }) => path === cwd)) entries.push({ kind: "folder", path: cwd, mode: FOLDER_MODE });
  if (entries.length === 0) return undefined;
  // A program sees a folder's entries in an order that follows from the order in which they were made.
  entries.sort(byPath);
  if (inReverse) entries.reverse();
  return { top: runFolder(paths), time: FILE_TIME, entries };
}

/** The files before and after a run, as they are compared. Those that hold what was placed get its content. */
export function filesOf(program: VectorProgram, vector: Vector, { before, after }: JobResult) {
  if (!before || !after) return {};
  const placed = new Map(regularFiles(vector.files).map((file) => [sha256(fileBytes(file)), fileBytes(file)]));
  const withContent = (file: FileState) => ({ ...file, content: placed.get(file.sha256 ?? "") ?? file.content });
  return { before: before.map(withContent), after: withoutScratch(program, vector, before, after).map(withContent) };
}

/** Each takes a pass over the source, and a translation may leave thousands. */
const MOST_LOOKED_UP = 100;

const isOutside = ({ path }: FileState) => !`${path}/`.startsWith(WATCHED.run);

/**
 * Outside the run folder, a new file is scratch unless the source or the input spells out its name: a port has other
 * random names than its C, and need not leave such a file at all. A folder vector's archive is held to every file.
 */
function withoutScratch(program: VectorProgram, vector: Vector, before: FileState[], after: FileState[]) {
  if (vector.folder?.changes) return after;
  const known = new Set(before.map(({ path }) => path));
  for (const { path } of vector.homeChanges ?? []) known.add(WATCHED.home + path);
  const isNamed = ({ path }: FileState) => {
    const names = path.slice(WATCHED.home.length).split("/");
    return names.every((name) => spellsOut(program, vector, name));
  };
  const isNew = (file: FileState) => isOutside(file) && !known.has(file.path);
  const named = new Set(after.filter(isNew).slice(0, MOST_LOOKED_UP).filter(isNamed));
  return after.filter((file) => !isNew(file) || named.has(file));
}

function spellsOut({ source }: VectorProgram, { argv, env, stdin, files, folder }: Vector, name: string): boolean {
  const texts = [...argv, ...Object.values(env), stdin, ...source.map(({ content }) => content)];
  const data = [...regularFiles(files).map(fileBytes), ...(folder?.setup ? [bytesOf(folder.setup)] : [])];
  // A number may be a process's, and any source holds some.
  return !/^\d+$/.test(name) && [...texts, ...data].some((text) => text.includes(name));
}
