import type { FileState } from "../../domain/files.ts";
import type { FileChange, Mismatch } from "../../domain/vector.ts";

/** As in the official runner: git's index holds times, so only its presence counts. */
const VOLATILE = ".git/index";

/** Every expected change must hold at the end, and nothing else may have changed. */
export function compareFiles(expected: FileChange[], before: FileState[], after: FileState[]): Mismatch[] {
  const [was, is] = [describeAll(before), describeAll(after)];
  const wanted = new Map(
    expected.map((change) => [change.path, change.kind === "deleted" ? ABSENT : describe({ sha256: null, ...change })]),
  );
  const deleted = expected.filter(({ kind }) => kind === "deleted").map(({ path }) => `${path}/`);
  // What a deleted folder held need not be listed.
  const untouched = (path: string) => (deleted.some((folder) => path.startsWith(folder)) ? undefined : was.get(path));
  const paths = [...new Set([...wanted.keys(), ...was.keys(), ...is.keys()])].sort();
  return paths
    .map((path) => ({
      what: `file ${path}`,
      expected: wanted.get(path) ?? untouched(path) ?? ABSENT,
      actual: is.get(path) ?? ABSENT,
    }))
    .filter((file) => file.expected !== file.actual);
}

const ABSENT = "absent";

function describeAll(files: FileState[]): Map<string, string> {
  return new Map(files.map((file) => [file.path, describe(file)]));
}

function describe({ path, mode, sha256 }: FileState): string {
  const content = path.includes(VOLATILE) ? "" : ` and SHA-256 ${sha256}`;
  return sha256 === null ? `a folder with mode ${mode.toString(8)}` : `a file with mode ${mode.toString(8)}${content}`;
}
