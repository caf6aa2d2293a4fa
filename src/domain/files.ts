import { z } from "zod";

/** A file in a snapshot. Text is already decoded, so a snapshot is the same however the file was saved. */
export const File = z.object({
  /** Relative, with forward slashes. */
  path: z.string(),
  content: z.string(),
  encoding: z.literal("base64").optional(),
  executable: z.boolean().optional(),
});
export type File = z.infer<typeof File>;

export function bytesOf(file: File): Buffer {
  return Buffer.from(file.content, file.encoding ?? "utf8");
}

export function lineCount(files: File[]): number {
  return files.reduce((sum, { content }) => sum + content.replace(/\n$/, "").split("\n").length, 0);
}

/** A file or, without a hash, a folder. */
export interface FileState {
  path: string;
  mode: number;
  sha256: string | null;
}
