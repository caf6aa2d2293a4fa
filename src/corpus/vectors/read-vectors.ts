import { join, posix } from "node:path";
import { BrokenProgram } from "../../domain/fault.ts";
import type { File } from "../../domain/files.ts";
import type { ProgramType } from "../../domain/program.ts";
import type { Vector } from "../../domain/vector.ts";
import { decodeText, whyUndecodable } from "../../host/read-text.ts";
import { LIMITS } from "../limits.ts";
import { isLitter } from "../places.ts";
import type { Entry, ProgramReader } from "../program-reader.ts";
import { binaryFile } from "../snapshot.ts";
import { type Allowance, parseFileChanges } from "./file-changes.ts";
import { parseVector } from "./parse-vector.ts";

const VECTORS = "test_vectors";
const VECTOR_FILE = "cando_vector.json";
const CHANGES_FILE = "file_changes.tar.gz";
const OWNER_MAY_RUN = 0o100;

const isJson = ({ name }: Entry): boolean => /\.json$/i.test(name);

export async function readVectors(reader: ProgramReader, type: ProgramType): Promise<Vector[]> {
  if (!reader.has(VECTORS)) return [];
  reader.markAsAnswers(VECTORS);
  const entries = reader
    .list(VECTORS)
    .filter((entry) => !isLitter(entry.name) && (entry.kind === "folder" || isJson(entry)));
  if (entries.length > LIMITS.vectors) throw reader.broken(VECTORS, `is over the limit of ${LIMITS.vectors} vectors`);

  const allowance = { bytes: LIMITS.unpackedBytes };
  const vectors = [];
  for (const entry of entries) {
    const vector = await (entry.kind === "folder"
      ? readFolderVector(reader, entry, type, allowance)
      : readVectorFile(reader, entry, entry.name, type));
    if (vector) vectors.push(vector);
  }
  return vectors;
}

async function readFolderVector(
  reader: ProgramReader,
  folder: Entry,
  type: ProgramType,
  allowance: Allowance,
): Promise<Vector | undefined> {
  const parts = reader.list(folder.location);
  const [json, setup, resources, archive] = [VECTOR_FILE, "setup", "resources", CHANGES_FILE].map((wanted) =>
    parts.find(({ name }) => name.toLowerCase() === wanted),
  );
  if (parts.some(({ name }) => name === "configuration.json") || (!json && folder.name === "default")) {
    throw reader.broken(
      folder.location,
      "holds the vectors of one build configuration, and oxbench builds a program in only one way. " +
        "Keep the vectors for the default build, directly in test_vectors/",
    );
  }
  if (!json) {
    const stray = setup ?? archive ?? reader.walk(folder.location, ({ name }) => isLitter(name)).find(isJson);
    if (!stray) return undefined;
    throw reader.broken(folder.location, `holds ${stray.path} but no ${VECTOR_FILE}. Add one, or move the vectors up`);
  }
  const vector = await readVectorFile(reader, json, folder.name, type);
  if (vector.hasUb) return vector;
  return {
    ...vector,
    folder: {
      ...(setup && { setup: readSetup(reader, setup) }),
      ...(resources ? readResources(reader, resources) : { resources: [], emptyFolders: [] }),
      ...(archive && { changes: await readAnswers(reader, archive, (bytes) => parseFileChanges(bytes, allowance)) }),
    },
  };
}

function readVectorFile(reader: ProgramReader, file: Entry, name: string, type: ProgramType): Promise<Vector> {
  return readAnswers(reader, file, (bytes) => {
    const why = whyUndecodable(bytes);
    if (why) throw new BrokenProgram(why);
    return parseVector(name, decodeText(bytes), type);
  });
}

/** Reads a file of expected results, and puts its name in front of the parser's complaint. */
async function readAnswers<T>(
  reader: ProgramReader,
  { location }: Entry,
  parse: (bytes: Buffer) => T | Promise<T>,
): Promise<T> {
  const bytes = reader.bytes(location);
  reader.markAsAnswers(location);
  try {
    return await parse(bytes);
  } catch (error) {
    throw error instanceof BrokenProgram ? reader.broken(location, error.message) : error;
  }
}

function readSetup(reader: ProgramReader, { location }: Entry): File {
  const bytes = reader.bytes(location);
  const content = decodeText(bytes);
  // A script may carry a binary payload, which decoding would spoil.
  const file = content.includes("\0") ? binaryFile("setup", bytes) : { path: "setup", content };
  return { ...file, executable: true };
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
    ...binaryFile(path, reader.bytes(location)),
    ...((reader.stat(location).mode & OWNER_MAY_RUN) !== 0 && { executable: true }),
  }));
  // A symlink that leads back up is not followed, and is no empty folder either.
  const isEmpty = (path: string) =>
    !occupied.has(path) && reader.list(join(folder.location, path)).every(({ name }) => name === ".DS_Store");
  return { resources, emptyFolders: folders.filter(isEmpty).sort() };
}
