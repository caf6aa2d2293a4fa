/** Compares the files that a run left with what its vector expects, in its own keys or in its archive. */
import { isUtf8 } from "node:buffer";
import type { FileState } from "../../domain/files.ts";
import { commonPrefixLength } from "../../domain/lists.ts";
import { counted, excerpt } from "../../domain/text/display.ts";
import { legibleBytes, NOT_UTF8 } from "../../domain/text/encoding.ts";
import { type ArchivedChange, fileBytes, type FileChange, FOLDER_MODE, parentsOf } from "../../domain/vector-files.ts";
import type { Mismatch, Vector } from "../../domain/vector.ts";
import { sha256 } from "../../store/hash.ts";
import { WATCHED } from "./run-folder.ts";

/** By absolute path. Undefined: it is deleted. */
type ExpectedFiles = Map<string, FileState | undefined>;

/** As in the official runner: git's index holds times, so only its presence counts. */
const VOLATILE = ".git/index";
/** A run may leave a million files, and a verdict keeps only a few. */
const MOST_MISMATCHES = 100;

/** Every expected change must hold at the end, and nothing else may have changed. */
export function compareFiles(vector: Vector, before: FileState[], after: FileState[]): Mismatch[] {
  const archive = vector.folder?.changes;
  if (!archive && !vector.changes) return [];
  // An archive can hold no link, so it says nothing of where one leads.
  const byPath = (files: FileState[]) =>
    new Map(files.map((file) => [file.path, archive ? { ...file, target: undefined } : file]));
  const [was, is] = [byPath(before), byPath(after)];
  const wanted = archive ? wantedByArchive(archive) : wantedByVector(vector, was);

  // What a deleted folder held need not be listed.
  const isGone = (path: string) => parentsOf(path).some((folder) => wanted.has(folder) && !wanted.get(folder));
  const expectedAt = (path: string) => (wanted.has(path) || isGone(path) ? wanted.get(path) : was.get(path));
  // Outside the run folder, a port may leave what it likes.
  const counts = (path: string) => archive !== undefined || wanted.has(path) || path.startsWith(WATCHED.run);
  const paths = [...new Set([...wanted.keys(), ...was.keys(), ...is.keys()])];
  return paths
    .filter((path) => counts(path) && !isSame(expectedAt(path), is.get(path)))
    .sort()
    .slice(0, MOST_MISMATCHES)
    .map((path) => ({
      what: `file ${archive ? path : shortPath(path)}`,
      ...describeBoth(expectedAt(path), is.get(path)),
    }));
}

function wantedByArchive(changes: ArchivedChange[]): ExpectedFiles {
  return new Map(
    changes.map((change) => [change.path, change.kind === "deleted" ? undefined : { sha256: null, ...change }]),
  );
}

function wantedByVector({ changes = [], homeChanges = [] }: Vector, was: Map<string, FileState>): ExpectedFiles {
  const wanted: ExpectedFiles = new Map();
  const add = (folder: string, change: FileChange) => {
    wanted.set(folder + change.path, stateOf(folder + change.path, change));
    // A new folder need not be listed if it holds something.
    for (const path of change.kind === "deleted" ? [] : parentsOf(change.path).map((parent) => folder + parent)) {
      if (!wanted.has(path) && was.get(path)?.sha256 !== null)
        wanted.set(path, { path, mode: FOLDER_MODE, sha256: null });
    }
  };
  for (const change of changes) add(WATCHED.run, change);
  for (const change of homeChanges) add(WATCHED.home, change);
  return wanted;
}

function stateOf(path: string, change: FileChange): FileState | undefined {
  switch (change.kind) {
    case "deleted":
      return undefined;
    case "link":
      return { path, mode: 0, sha256: null, target: change.target };
    case "folder":
      return { path, mode: change.mode, sha256: null };
    case "file":
      return { path, mode: change.mode, sha256: sha256(fileBytes(change)), content: fileBytes(change) };
  }
}

function isSame(expected: FileState | undefined, actual: FileState | undefined): boolean {
  if (!expected || !actual) return expected === actual;
  if ((expected.target ?? actual.target) !== undefined) return expected.target === actual.target;
  const areFiles = expected.sha256 !== null && actual.sha256 !== null;
  const hasSameContent = expected.sha256 === actual.sha256 || (areFiles && actual.path.includes(VOLATILE));
  return expected.mode === actual.mode && hasSameContent;
}

function shortPath(path: string): string {
  return path.startsWith(WATCHED.run) ? path.slice(WATCHED.run.length) : `~/${path.slice(WATCHED.home.length)}`;
}

/** How many bytes of a file are shown. A quarter of them come before the first difference. */
const TEXT_SHOWN = 400;
/** Each may take six characters to write. */
const BINARY_SHOWN = 80;

function describeBoth(expected: FileState | undefined, actual: FileState | undefined) {
  const [a, b] = [expected?.content, actual?.content];
  const showsContent = expected?.sha256 !== actual?.sha256;
  const equal = a && b && showsContent ? commonPrefixLength(a, b) : 0;
  const most = [a, b].every((content) => !content || (isUtf8(content) && !content.includes(0)))
    ? TEXT_SHOWN
    : BINARY_SHOWN;
  const from = Math.max(a?.length ?? 0, b?.length ?? 0) <= most ? 0 : Math.max(0, equal - most / 4);
  const describe = (file: FileState | undefined) => {
    if (!file) return "absent";
    if (file.target !== undefined) return `a symlink to ${JSON.stringify(excerpt(file.target, TEXT_SHOWN))}`;
    if (file.sha256 === null) return `a folder with mode ${file.mode.toString(8)}`;
    return `a file with mode ${file.mode.toString(8)}${showsContent ? describeContent(file, from, from + most) : ""}`;
  };
  return { expected: describe(expected), actual: describe(actual) };
}

/** An archive keeps no content, and neither does a run that writes past the limit on output. */
function describeContent({ content, sha256: hash }: FileState, from: number, to: number): string {
  if (!content)
    return hash === "unreadable" ? " that is too large to read, or no regular file" : ` and SHA-256 ${hash}`;
  const isText = isUtf8(content);
  const startOfCharacter = (at: number): number =>
    isText && (content[at] ?? 0) >> 6 === 2 ? startOfCharacter(at - 1) : at;
  const [start, end] = [startOfCharacter(from), startOfCharacter(to)];
  const shown = content.subarray(start, end);
  const parts = [
    start > 0 && `[${start} equal bytes] …`,
    !isUtf8(shown) && `${NOT_UTF8} `,
    JSON.stringify(legibleBytes(shown)),
    end < content.length && `… [${content.length - end} more bytes]`,
  ];
  return ` and ${counted(content.length, "byte")}: ${parts.filter(Boolean).join("")}`;
}
