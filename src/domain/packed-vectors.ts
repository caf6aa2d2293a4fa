/** Vectors as they are stored and hashed: each content once, however many of them have it as a file or a stream. */
import { z } from "zod";
import { contentKey, FileChange, FileContent, RegularFile } from "./vector-files.ts";
import { ExpectedStream, stdinContent, streamContent, streamOf, Vector, withStdinContent } from "./vector.ts";

/** Into `contents`. */
const Index = z.number().int().nonnegative();
const PackedFiles = z.array(z.union([RegularFile.extend({ content: Index }), FileChange])).optional();
type PackedFiles = z.infer<typeof PackedFiles>;

const PackedVector = Vector.omit({ stdinBase64: true }).extend({
  stdin: Index,
  stdout: z.union([Index, ExpectedStream]),
  stderr: z.union([Index, ExpectedStream]),
  files: PackedFiles,
  changes: PackedFiles,
  homeChanges: PackedFiles,
});

const Packed = z.object({ contents: z.array(FileContent), packed: z.array(PackedVector) });
type Packed = z.infer<typeof Packed>;

export const StoredVectors = z.codec(z.union([z.array(Vector), Packed]), z.custom<Vector[]>(), {
  decode: (stored) => (Array.isArray(stored) ? stored : unpack(stored)),
  encode: packVectors,
});

/** A list that says nothing of files stays as it is, and so keeps its hash. */
export function packVectors(vectors: Vector[]): Vector[] | Packed {
  if (!vectors.some(({ files, changes }) => files ?? changes)) return vectors;
  const contents: FileContent[] = [];
  const indexes = { text: new Map<string, number>(), base64: new Map<string, number>() };
  const indexOf = (content: FileContent) => {
    const known = indexes["text" in content ? "text" : "base64"];
    const index = known.get(contentKey(content)) ?? contents.push(content) - 1;
    known.set(contentKey(content), index);
    return index;
  };
  const packStream = (stream: ExpectedStream) => (stream.isRegex ? stream : indexOf(streamContent(stream)));
  const packFiles = (files?: FileChange[]) =>
    files?.map((file) => (file.kind === "file" ? { ...file, content: indexOf(file.content) } : file));

  const packed = vectors.map((vector) => {
    const { stdinBase64, ...rest } = vector;
    return {
      ...rest,
      stdin: indexOf(stdinContent(vector)),
      stdout: packStream(vector.stdout),
      stderr: packStream(vector.stderr),
      files: packFiles(vector.files),
      changes: packFiles(vector.changes),
      homeChanges: packFiles(vector.homeChanges),
    };
  });
  return { contents, packed };
}

/** In characters, of one program's vectors or of its new inputs. It is well within what a corpus may hold. */
export const MOST_PACKED = 64 << 20;

/** Of their files and streams, each counted once. */
export function packedSize(vectors: Vector[]): number {
  const stored = packVectors(vectors);
  return Array.isArray(stored) ? 0 : stored.contents.reduce((sum, content) => sum + contentKey(content).length, 0);
}

/** All but the largest, if together they would be over `most`. */
export function thoseThatFit(vectors: Vector[], most = MOST_PACKED): Vector[] {
  if (packedSize(vectors) <= most) return vectors;
  const sized = vectors.map((vector) => ({ vector, size: packedSize([vector]) }));
  const kept = sized.sort((a, b) => a.size - b.size).map(({ vector }) => vector);
  while (packedSize(kept) > most) kept.pop();
  return vectors.filter((vector) => kept.includes(vector));
}

function unpack({ contents, packed }: Packed): Vector[] {
  const contentAt = (index: number | FileContent) => {
    const content = typeof index === "number" ? contents[index] : index;
    if (!content) throw new Error("A vector names a content that is not stored.");
    return content;
  };
  const unpackStream = (stream: number | ExpectedStream) =>
    typeof stream === "number" ? streamOf(contentAt(stream)) : stream;
  const unpackFiles = (files: NonNullable<PackedFiles>) =>
    files.map((file) => (file.kind === "file" ? { ...file, content: contentAt(file.content) } : file));

  return packed.map(({ stdin, stdout, stderr, files, changes, homeChanges, ...rest }) => {
    const vector = {
      ...rest,
      stdin: "",
      stdout: unpackStream(stdout),
      stderr: unpackStream(stderr),
      ...(files && { files: unpackFiles(files).filter((file) => file.kind !== "deleted") }),
      ...(changes && { changes: unpackFiles(changes) }),
      ...(homeChanges && { homeChanges: unpackFiles(homeChanges) }),
    };
    return withStdinContent(vector, contentAt(stdin));
  });
}
