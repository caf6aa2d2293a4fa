/** `build.json`, beside `test_case/`: what the C's own files do not say about how it is built. */
import { z } from "zod";
import { messageOf } from "../domain/fault.ts";
import type { ProgramReader } from "./program-reader.ts";
import { complaintOf } from "./schema-complaint.ts";

export const BUILD_FILE = "build.json";

const Word = z.string().regex(/^[^\0]+$/, "is empty, or holds a NUL");
const BuildFile = z.strictObject({ cflags: z.array(Word).optional(), binary: Word.optional() });
export type BuildFile = z.infer<typeof BuildFile>;

export function readBuildFile(reader: ProgramReader): BuildFile {
  if (!reader.has(BUILD_FILE)) return {};
  const text = reader.text(BUILD_FILE);
  try {
    return BuildFile.parse(JSON.parse(text));
  } catch (error) {
    const cause = error instanceof z.ZodError ? complaintOf(error) : `is not valid JSON: ${messageOf(error)}`;
    throw reader.broken(BUILD_FILE, cause);
  }
}

/** Nothing if there is nothing to say. */
export function buildFileText({ cflags = [], binary }: BuildFile): string | undefined {
  if (cflags.length === 0 && binary === undefined) return undefined;
  return `${JSON.stringify({ cflags: cflags.length > 0 ? cflags : undefined, binary }, undefined, 2)}\n`;
}
