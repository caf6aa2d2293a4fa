/** Reads `test_vectors/`: each vector's file, and the script, resources and file changes of one that is a folder. */
import { join, posix } from "node:path";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { extract } from "tar-stream";
import { BrokenProgram, codeOf, messageOf } from "../../domain/fault.ts";
import { createFile, createScriptFile, type File, MIB, naturalOrder } from "../../domain/files.ts";
import { groupBy } from "../../domain/lists.ts";
import type { ProgramType } from "../../domain/program.ts";
import { decodeText } from "../../domain/text/encoding.ts";
import type { ArchivedChange } from "../../domain/vector-files.ts";
import type { Vector } from "../../domain/vector.ts";
import { sha256 } from "../../store/hash.ts";
import { isLitter, VECTORS } from "../places.ts";
import { type Entry, LIMITS, type ProgramReader } from "../program-reader.ts";
import { parseVector } from "./parse-vector.ts";
import { sharedFileReader } from "./shared-files.ts";

const VECTOR_FILE = "cando_vector.json";
const CONFIGURATION = "configuration.json";
const CHANGES_FILE = "file_changes.tar.gz";
const DELETIONS = "/.cando/deletions.txt";
const PERMISSIONS = 0o7777;

/** What is left of a program's limit on unpacked bytes. */
interface UnpackBudget {
  bytes: number;
}

type ReadVectorFile = (file: Entry, name: string) => Vector;

const isJson = ({ name }: Entry): boolean => /\.json$/i.test(name);

export async function readVectors(reader: ProgramReader, type: ProgramType): Promise<Vector[]> {
  if (!reader.has(VECTORS)) return [];
  reader.markAsAnswers(VECTORS);
  const entries = listVectors(reader);
  if (entries.length > LIMITS.vectors) throw reader.broken(VECTORS, `is over the limit of ${LIMITS.vectors} vectors`);

  const budget = { bytes: LIMITS.unpackedBytes };
  const readShared = sharedFileReader(reader);
  const readFile: ReadVectorFile = ({ location }, name) => {
    const vector = reader.parse(location, (text) => parseVector(name, text, type, readShared));
    reader.markAsAnswers(location);
    return vector;
  };
  const vectors = [];
  for (const entry of entries) {
    const vector =
      entry.kind === "folder" ? await readFolderVector(reader, entry, readFile, budget) : readFile(entry, entry.name);
    if (vector) vectors.push(vector);
  }
  return vectors;
}

/** A corpus may have a folder of vectors for each configuration of the build. We build the default one alone. */
function listVectors(reader: ProgramReader): Entry[] {
  const list = (folder: string) =>
    reader.list(folder).filter((entry) => !isLitter(entry.name) && (entry.kind === "folder" || isJson(entry)));
  const all = list(VECTORS);
  const configured = all.filter((entry) => entry.name !== "default" && reader.holds(entry, CONFIGURATION));
  const entries = all
    .filter((entry) => !configured.includes(entry))
    .flatMap((entry) => {
      const isDefault = entry.kind === "folder" && entry.name === "default" && !reader.holds(entry, VECTOR_FILE);
      return isDefault ? list(entry.location).filter(({ name }) => name !== CONFIGURATION) : [entry];
    });
  const [first] = configured;
  if (first && entries.length === 0) {
    throw reader.broken(
      first.location,
      `holds a ${CONFIGURATION}, and oxbench builds only the default configuration. Put its vectors in ${VECTORS}/default/`,
    );
  }
  const twin = [...groupBy(entries, ({ name }) => name).values()].find((alike) => alike.length > 1)?.[0];
  if (twin) throw reader.broken(VECTORS, `holds ${twin.name}, and so does its folder default/. Rename one`);
  return entries;
}

async function readFolderVector(
  reader: ProgramReader,
  folder: Entry,
  readFile: ReadVectorFile,
  budget: UnpackBudget,
): Promise<Vector | undefined> {
  const parts = reader.list(folder.location);
  const [json, setup, resources, archive] = [VECTOR_FILE, "setup", "resources", CHANGES_FILE].map((wanted) =>
    parts.find(({ name }) => name.toLowerCase() === wanted),
  );
  if (!json) {
    const stray = setup ?? archive ?? reader.walk(folder.location, ({ name }) => isLitter(name)).find(isJson);
    if (!stray) return undefined;
    throw reader.broken(folder.location, `holds ${stray.path} but no ${VECTOR_FILE}. Add one, or move the vectors up`);
  }
  const vector = readFile(json, folder.name);
  if (vector.hasUb) return vector;
  if (archive && vector.changes) throw reader.broken(folder.location, `has both changes and ${CHANGES_FILE}`);
  return {
    ...vector,
    folder: {
      ...(setup && { setup: { ...createScriptFile("setup", reader.bytes(setup.location)), executable: true } }),
      ...(resources ? readResources(reader, resources) : { resources: [], emptyFolders: [] }),
      ...(archive && { changes: await readFileChanges(reader, archive, budget) }),
    },
  };
}

async function readFileChanges(reader: ProgramReader, { location }: Entry, budget: UnpackBudget) {
  const archive = reader.bytes(location);
  reader.markAsAnswers(location);
  return parseFileChanges(archive, budget).catch((error: unknown) => {
    throw error instanceof BrokenProgram ? reader.broken(location, error.message) : error;
  });
}

/** Byte for byte, hidden files too: the program under test reads them. */
function readResources(reader: ProgramReader, folder: Entry): { resources: File[]; emptyFolders: string[] } {
  const folders: string[] = [];
  const occupied = new Set<string>();
  const isLeftOut = ({ name, path, kind }: Entry) => {
    if (name === ".DS_Store") return true;
    if (kind === "folder") folders.push(path);
    occupied.add(posix.dirname(path));
    return false;
  };
  const resources = reader.walk(folder.location, isLeftOut).map(({ path, location }) => ({
    ...createFile(path, reader.bytes(location)),
    ...(reader.isExecutable(location) && { executable: true }),
  }));
  // A symlink that leads back up is not followed, and is no empty folder either.
  const isEmpty = (path: string) =>
    !occupied.has(path) && reader.list(join(folder.location, path)).every(({ name }) => name === ".DS_Store");
  return { resources, emptyFolders: folders.filter(isEmpty).sort() };
}

/** Reads a `file_changes.tar.gz`. Throws `BrokenProgram` with the cause alone: the caller knows the file. */
export async function parseFileChanges(archive: Buffer, budget: UnpackBudget): Promise<ArchivedChange[]> {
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

async function changesIn(tar: Buffer): Promise<ArchivedChange[]> {
  const changes = new Map<string, ArchivedChange>();
  let deleted: string[] = [];
  const members = extract();
  members.end(tar);
  for await (const member of members) {
    const content = await buffer(member);
    const { name, type, linkname } = member.header;
    const path = absolute(name);
    const mode = (member.header.mode ?? 0) & PERMISSIONS;
    const linked = type === "link" && linkname ? changes.get(absolute(linkname)) : undefined;

    if (path === "/" || path === posix.dirname(DELETIONS)) continue;
    if (path === DELETIONS) deleted = nonEmptyLines(decodeText(content)).map(absolute);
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

const nonEmptyLines = (text: string): string[] => text.split(/[\r\n]/).filter(Boolean);

function absolute(name: string): string {
  if (name.split("/").includes("..")) throw new BrokenProgram(`${name} holds "..", which no absolute path does`);
  return posix.resolve("/", name);
}
