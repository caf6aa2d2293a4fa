/** What a vector's run folder holds at the start, and what has become of it by the end. */
import { z } from "zod";

/** A file's bytes. Vectors share one object, so a copy of a vector costs nothing. Never change one. */
export const FileContent = z.union([z.object({ text: z.string() }), z.object({ base64: z.string() })]);
export type FileContent = z.infer<typeof FileContent>;

/** Each `path` is relative to the run folder, with forward slashes and no `.` or `..`. */
export const RegularFile = z.object({
  kind: z.literal("file"),
  path: z.string(),
  mode: z.number(),
  content: FileContent,
});
export type RegularFile = z.infer<typeof RegularFile>;
const Folder = z.object({ kind: z.literal("folder"), path: z.string(), mode: z.number() });
const Link = z.object({ kind: z.literal("link"), path: z.string(), target: z.string() });
const Deleted = z.object({ kind: z.literal("deleted"), path: z.string() });

/** A folder that holds something need not be listed. */
export const VectorFile = z.discriminatedUnion("kind", [RegularFile, Folder, Link]);
export type VectorFile = z.infer<typeof VectorFile>;

export const FileChange = z.discriminatedUnion("kind", [RegularFile, Folder, Link, Deleted]);
export type FileChange = z.infer<typeof FileChange>;

/** What became of one absolute path, as a folder vector's `file_changes.tar.gz` says. */
export const ArchivedChange = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("file"), path: z.string(), mode: z.number(), sha256: z.string() }),
  Folder,
  Deleted,
]);
export type ArchivedChange = z.infer<typeof ArchivedChange>;

export const FILE_MODE = 0o644;
export const FOLDER_MODE = 0o755;
/** Of all that is placed in a run folder, in seconds since 1970: gzip and its like store a file's time. */
export const FILE_TIME = Date.UTC(2000, 0, 1) / 1000;

/** The folders above a path, outermost first. */
export function parentsOf(path: string): string[] {
  return [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
}

/** Equal for equal contents of one form. */
export const contentKey = (content: FileContent): string => ("text" in content ? content.text : content.base64);

const bytesByContent = new WeakMap<FileContent, Buffer>();
const contentByBytes = new WeakMap<Buffer, FileContent>();

/** The same buffer gives the same object. Never change the buffer afterwards. */
export function fileContent(bytes: Buffer): FileContent {
  const known = contentByBytes.get(bytes);
  if (known) return known;
  const text = bytes.includes(0) ? undefined : bytes.toString();
  const content =
    text !== undefined && bytes.equals(Buffer.from(text)) ? { text } : { base64: bytes.toString("base64") };
  contentByBytes.set(bytes, content);
  bytesByContent.set(content, bytes);
  return content;
}

/** The same buffer each time, so it is hashed once. Copy it before changing it. */
export function fileBytes({ content }: { content: FileContent }): Buffer {
  const bytes =
    bytesByContent.get(content) ??
    ("text" in content ? Buffer.from(content.text) : Buffer.from(content.base64, "base64"));
  bytesByContent.set(content, bytes);
  return bytes;
}

export function regularFile(path: string, bytes: Buffer, mode = FILE_MODE): RegularFile {
  return { kind: "file", path, mode, content: fileContent(bytes) };
}

export const regularFiles = (files: FileChange[] = []): RegularFile[] => files.filter((file) => file.kind === "file");

/** The vector with other bytes in the file at `path`, which is added if it has none. */
export function withFile<V extends { files?: VectorFile[] }>(vector: V, path: string, bytes: Buffer): V {
  const { files = [] } = vector;
  const old = files.find((file) => file.path === path);
  const file = regularFile(path, bytes, old?.kind === "file" ? old.mode : FILE_MODE);
  return { ...vector, files: old ? files.map((each) => (each === old ? file : each)) : [...files, file] };
}
