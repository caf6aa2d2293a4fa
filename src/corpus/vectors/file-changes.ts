import { posix } from "node:path";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { extract } from "tar-stream";
import { BrokenProgram, codeOf, messageOf } from "../../domain/fault.ts";
import { decodeText } from "../../domain/text/encoding.ts";
import { naturalOrder } from "../../domain/files.ts";
import type { FileChange } from "../../domain/vector.ts";
import { sha256 } from "../../store/hash.ts";
import { LIMITS, MIB } from "../program-reader.ts";

const DELETIONS = "/.cando/deletions.txt";
const PERMISSIONS = 0o7777;

/** What is left of a program's limit on unpacked bytes. */
export interface UnpackBudget {
  bytes: number;
}

/** Reads a `file_changes.tar.gz`. Throws `BrokenProgram` with the cause alone: the caller knows the file. */
export async function parseFileChanges(archive: Buffer, budget: UnpackBudget): Promise<FileChange[]> {
  try {
    const tar = gunzipSync(archive, { maxOutputLength: Math.max(1, budget.bytes) });
    budget.bytes -= tar.length;
    return (await changesIn(tar)).sort((a, b) => naturalOrder(a.path, b.path));
  } catch (error) {
    if (error instanceof BrokenProgram) throw error;
    if (codeOf(error) !== "ERR_BUFFER_TOO_LARGE") throw new BrokenProgram(`is not a gzipped tar (${messageOf(error)})`);
    throw new BrokenProgram(`takes the program over the limit of ${LIMITS.unpackedBytes / MIB} MiB unpacked`);
  }
}

async function changesIn(tar: Buffer): Promise<FileChange[]> {
  const changes = new Map<string, FileChange>();
  let deleted: string[] = [];
  const members = extract();
  members.end(tar);
  for await (const member of members) {
    const content = await buffer(member);
    const { name, type, linkname } = member.header;
    const path = absolute(name);
    const mode = (member.header.mode ?? 0) & PERMISSIONS;
    const linked = type === "link" && linkname ? changes.get(absolute(linkname)) : undefined;

    if (path === DELETIONS)
      deleted = decodeText(content)
        .split(/[\r\n]/)
        .filter(Boolean)
        .map(absolute);
    else if (path === "/" || path === posix.dirname(DELETIONS)) continue;
    else if (type === "directory") changes.set(path, { kind: "folder", path, mode });
    else if (type === "file") changes.set(path, { kind: "file", path, mode, sha256: sha256(content) });
    else if (linked) changes.set(path, { ...linked, path });
    else throw new BrokenProgram(`${name} is a ${type}, and only files and folders can be compared`);

    if (changes.size + deleted.length > LIMITS.entries) {
      throw new BrokenProgram(`is over the limit of ${LIMITS.entries} files and folders`);
    }
  }
  for (const path of deleted) if (!changes.has(path)) changes.set(path, { kind: "deleted", path });
  return [...changes.values()];
}

function absolute(name: string): string {
  if (name.split("/").includes("..")) throw new BrokenProgram(`${name} holds "..", which no absolute path does`);
  return posix.resolve("/", name);
}
