/** The folder beside `test_vectors/` where a large or repeated content lies once, for any vector to name. */
import { posix } from "node:path";
import { BrokenProgram } from "../../domain/fault.ts";
import { type NameOfShared, vectorText } from "../../domain/text/vector-text.ts";
import { contentKey, fileBytes, type FileContent, fileContent, regularFiles } from "../../domain/vector-files.ts";
import type { Vector } from "../../domain/vector.ts";
import { sha256 } from "../../store/hash.ts";
import { SHARED_FILES, VECTORS } from "../places.ts";
import type { ProgramReader } from "../program-reader.ts";

/** In characters. A longer content would bury the rest of its vector. */
const LONGEST_INLINE = 8192;
const LONGEST_REPEATED = 512;

export type ReadShared = (name: string) => FileContent;

/** It reads each file once. It throws the cause alone: the caller knows the vector. */
export function sharedFileReader(reader: ProgramReader): ReadShared {
  if (reader.has(SHARED_FILES)) reader.markAsAnswers(SHARED_FILES);
  const known = new Map<string, FileContent>();
  const read = (name: string) => {
    if (name.startsWith("/") || name.split(/[/\\]/).includes("..") || name.includes("\0")) {
      throw new BrokenProgram(`${JSON.stringify(name)} is no name of a file in ${SHARED_FILES}/`);
    }
    const location = posix.join(SHARED_FILES, name);
    const content = fileContent(reader.bytes(location));
    reader.markAsAnswers(location);
    known.set(name, content);
    return content;
  };
  return (name) => known.get(name) ?? read(name);
}

/** What holds these vectors in a program's folder, by the paths from there. */
export function vectorFolders(vectors: Vector[]): Map<string, string | Buffer> {
  const uses = new Map<string, number>();
  for (const { files = [], changes = [], homeChanges = [] } of vectors) {
    for (const { content } of regularFiles([...files, ...changes, ...homeChanges])) {
      uses.set(contentKey(content), (uses.get(contentKey(content)) ?? 0) + 1);
    }
  }

  const written = new Map<string, string | Buffer>();
  const nameByHash = new Map<string, string>();
  const nameOf: NameOfShared = (content, role) => {
    const key = contentKey(content);
    const isRepeated = (uses.get(key) ?? 0) > 1;
    if (key.length <= (isRepeated ? LONGEST_REPEATED : LONGEST_INLINE)) return undefined;
    const bytes = fileBytes({ content });
    const hash = sha256(bytes);
    // The hash goes last, so that no .gitignore takes the file for build output.
    const name = nameByHash.get(hash) ?? `${plainName(role)}-${hash.slice(0, 16)}`;
    nameByHash.set(hash, name);
    written.set(`${SHARED_FILES}/${name}`, bytes);
    return name;
  };
  for (const vector of vectors) written.set(`${VECTORS}/${vector.name}`, vectorText(vector, nameOf));
  return written;
}

function plainName(path: string): string {
  const name = posix.basename(path).slice(0, 40);
  return name.replace(/^[.-]|[^\w.-]/g, "_");
}
