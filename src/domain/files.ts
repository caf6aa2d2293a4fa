import { z } from "zod";
import { bytesToString, decodeText, stringToBytes } from "./text/encoding.ts";

export const MIB = 1 << 20;

/** A file's exact bytes, in a form that JSON can hold. */
export const File = z.object({
  /** Relative, with forward slashes. */
  path: z.string(),
  /** It may hold stray bytes, as `text/encoding.ts` describes, so only `bytesOf` turns it into bytes. */
  content: z.string(),
  /** Present if the file is not text. */
  encoding: z.literal("base64").optional(),
  executable: z.boolean().optional(),
});
export type File = z.infer<typeof File>;

/** As for git and grep, a file is text unless it holds a NUL. */
export function createFile(path: string, bytes: Buffer): File {
  if (bytes.includes(0)) return { path, content: bytes.toString("base64"), encoding: "base64" };
  return { path, content: bytesToString(bytes) };
}

/** For code. Compilers pass over the byte-order mark of UTF-8 and cannot read UTF-16, so those two alone are changed. */
export const createCodeFile = (path: string, bytes: Buffer): File => ({ path, content: decodeText(bytes) });

/** For a shell or for make, which cannot read a byte-order mark, or a file that was saved with CRLF. */
export function createScriptFile(path: string, bytes: Buffer): File {
  const text = decodeText(bytes);
  // It carries a binary payload.
  if (text.includes("\0")) return createFile(path, bytes);
  const isSavedWithCrlf = /^[^\n]*\r\n/.test(text);
  return { path, content: isSavedWithCrlf ? text.replaceAll("\r\n", "\n") : text };
}

export function bytesOf({ content, encoding }: File): Buffer {
  return encoding ? Buffer.from(content, encoding) : stringToBytes(content);
}

export function lineCount(files: File[]): number {
  return files.reduce((sum, { content }) => sum + content.replace(/\n$/, "").split("\n").length, 0);
}

/** A file or, without a hash, a folder. */
export interface FileState {
  path: string;
  mode: number;
  sha256: string | null;
  /** Present if it is a symlink. */
  target?: string;
  /** Where it is at hand. */
  content?: Buffer;
}

/** Puts `2.json` before `10.json`. Not `Intl.Collator`, whose order varies with the machine. */
export function naturalOrder(a: string, b: string): number {
  return codeUnitOrder(padNumbers(a), padNumbers(b)) || codeUnitOrder(a, b);
}

function padNumbers(name: string): string {
  return name.replace(/\d+/g, (digits) => digits.padStart(20, "0"));
}

function codeUnitOrder(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

export const byPath = (a: { path: string }, b: { path: string }): number => (a.path < b.path ? -1 : 1);

/** Whether `path` is `folder` or lies below it, by their text alone. Neither ends in a slash. */
export const isAtOrBelow = (folder: string, path: string): boolean => `${path}/`.startsWith(`${folder}/`);

export const isElf = (bytes: Buffer): boolean => bytes.toString("latin1", 0, 4) === "\x7fELF";
