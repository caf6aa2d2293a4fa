import { parse, stringify } from "lossless-json";
import { FILE_MODE, type FileChange, type FileContent, FOLDER_MODE } from "../vector-files.ts";
import { type ExpectedStream, stdinContent, streamContent, type Vector } from "../vector.ts";

/** The name under which a content lies beside the vectors, if it does. `role` is a file's path or a stream's name. */
export type NameOfShared = (content: FileContent, role: string) => string | undefined;

/** The text of a file for `test_vectors/`, with no key that has its default value. By default it holds all it needs. */
export function vectorText(vector: Vector, nameOf: NameOfShared = () => undefined): string {
  const { argv, env, stateIn, stateOut, rc } = vector;
  const members = {
    client: vector.client,
    called_as: vector.calledAs,
    argv: argv.length > 0 ? argv : undefined,
    ...stdinMembers(vector, nameOf),
    env: Object.keys(env).length > 0 ? env : undefined,
    cwd: vector.cwd,
    files: vector.files?.length ? filesMember(vector.files, nameOf) : undefined,
    lib_state_in: stateIn && parse(stateIn),
    lib_state_out: stateOut && parse(stateOut),
    stdout: streamMember(vector.stdout, "stdout", nameOf),
    stderr: streamMember(vector.stderr, "stderr", nameOf),
    rc: rc || undefined,
    changes: vector.changes && filesMember(vector.changes, nameOf),
    home_changes: vector.homeChanges && filesMember(vector.homeChanges, nameOf),
  };
  return `${stringify(members, undefined, 2)}\n`;
}

function stdinMembers(vector: Vector, nameOf: NameOfShared) {
  const { stdin, stdinBase64 } = vector;
  const name = nameOf(stdinContent(vector), "stdin");
  if (name !== undefined) return { stdin_file: name };
  return stdinBase64 === undefined ? { stdin: stdin || undefined } : { stdin_base64: stdinBase64 };
}

function streamMember(stream: ExpectedStream, role: string, nameOf: NameOfShared) {
  const { pattern, isRegex, base64 } = stream;
  if (isRegex) return { pattern, is_regex: true };
  const file = nameOf(streamContent(stream), role);
  if (file !== undefined) return { file };
  if (base64 !== undefined) return { base64 };
  return pattern === "" ? undefined : { pattern };
}

function filesMember(files: FileChange[], nameOf: NameOfShared) {
  // No object can be given that key by a parser.
  const keyOf = (path: string) => (path === "__proto__" ? `./${path}` : path);
  return Object.fromEntries(files.map((file) => [keyOf(file.path), fileMember(file, nameOf)]));
}

function fileMember(entry: FileChange, nameOf: NameOfShared) {
  const modeUnless = (usual: number, mode: number) => (mode === usual ? undefined : mode.toString(8).padStart(3, "0"));
  switch (entry.kind) {
    case "deleted":
      return { deleted: true };
    case "link":
      return { link: entry.target };
    case "folder":
      return { folder: true, mode: modeUnless(FOLDER_MODE, entry.mode) };
    case "file": {
      const mode = modeUnless(FILE_MODE, entry.mode);
      const file = nameOf(entry.content, entry.path);
      if (file !== undefined) return { file, mode };
      return "text" in entry.content && mode === undefined ? entry.content.text : { ...entry.content, mode };
    }
  }
}
