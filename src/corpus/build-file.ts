/** `build.json`, beside `test_case/`: what the C's own files do not say about how it is built. */
import { z } from "zod";
import type { ProgramReader } from "./program-reader.ts";

export const BUILD_FILE = "build.json";

const Word = z.string().regex(/^[^\0]+$/, "is empty, or holds a NUL");
const BuildFile = z.strictObject({ cflags: z.array(Word).optional(), binary: Word.optional() });
export type BuildFile = z.infer<typeof BuildFile>;

export function readBuildFile(reader: ProgramReader): BuildFile {
  if (!reader.has(BUILD_FILE)) return {};
  return reader.parse(BUILD_FILE, (text) => BuildFile.parse(JSON.parse(text)));
}

/** Nothing if there is nothing to say. */
export function buildFileText({ cflags = [], binary }: BuildFile): string | undefined {
  if (cflags.length === 0 && binary === undefined) return undefined;
  return `${JSON.stringify({ cflags: cflags.length > 0 ? cflags : undefined, binary }, undefined, 2)}\n`;
}
