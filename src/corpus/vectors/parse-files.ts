/** The `files`, `changes` and `home_changes` of a vector's file. docs/reference/corpus-format.md describes them. */
import { LosslessNumber } from "lossless-json";
import { z } from "zod";
import { BrokenProgram, messageOf } from "../../domain/fault.ts";
import { naturalOrder } from "../../domain/files.ts";
import { describeParseError } from "../../domain/parse-error.ts";
import { FILE_MODE, type FileChange, fileContent, FOLDER_MODE } from "../../domain/vector-files.ts";
import type { ReadShared } from "./shared-files.ts";

export const Text = z.string().refine((text) => !/\p{Surrogate}/u.test(text), "holds half of a surrogate pair");
export const Base64 = z.base64("is not base64").transform((text) => Buffer.from(text, "base64"));

const Mode = z
  .preprocess(
    (value) => (value instanceof LosslessNumber ? value.value : value),
    z.string().regex(/^[0-7]{3,4}$/, 'expected three or four octal digits, as in "755"'),
  )
  .transform((digits) => parseInt(digits, 8));

const KINDS = ["text", "base64", "file", "folder", "link", "deleted"] as const;

const Entry = z
  .strictObject({
    text: Text,
    base64: Base64,
    file: z.string(),
    folder: z.literal(true),
    link: Text,
    deleted: z.literal(true),
    mode: Mode,
  })
  .partial()
  .refine((entry) => KINDS.filter((kind) => kind in entry).length === 1, `needs just one of ${KINDS.join(", ")}`)
  .refine((entry) => !("mode" in entry && ("link" in entry || "deleted" in entry)), "can have no mode");

/** As people type it: `./a/` is `a`. */
export const plainPath = (path: string): string => path.replace(/^(\.\/)+(?=[^/])|(?<=[^/])\/$/g, "");

/** In the order of their paths. Throws the cause alone: the caller knows the file. */
export function parseFiles(key: string, members: Record<string, unknown>, readShared: ReadShared): FileChange[] {
  const entries = Object.entries(members).map(([path, value]) => {
    try {
      return parseEntry(path, value, readShared);
    } catch (error) {
      const cause = error instanceof z.ZodError ? describeParseError(error) : messageOf(error);
      throw new BrokenProgram(`${key}: ${JSON.stringify(path)}: ${cause.replace("LosslessNumber", "number")}`);
    }
  });
  return entries.sort((a, b) => naturalOrder(a.path, b.path));
}

function parseEntry(typed: string, value: unknown, readShared: ReadShared): FileChange {
  if (typeof value !== "string" && (!value || Object.getPrototypeOf(value) !== Object.prototype)) {
    throw new BrokenProgram(`expected the file's text, or an object with one of ${KINDS.join(", ")}`);
  }
  const path = plainPath(typed);
  const entry = Entry.parse(typeof value === "string" ? { text: value } : value);
  const { text = "", base64, file, folder, link, deleted, mode } = entry;
  if (deleted) return { kind: "deleted", path };
  if (folder) return { kind: "folder", path, mode: mode ?? FOLDER_MODE };
  if (typed.endsWith("/")) throw new BrokenProgram('ends in a slash, so it needs { "folder": true }');
  if (link !== undefined) return { kind: "link", path, target: link };
  const content = file === undefined ? fileContent(base64 ?? Buffer.from(text)) : readShared(file);
  return { kind: "file", path, mode: mode ?? FILE_MODE, content };
}
