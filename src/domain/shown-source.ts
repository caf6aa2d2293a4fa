/** Which of a program's files a model is shown. */
import type { File } from "./files.ts";
import { groupBy } from "./lists.ts";
import { getOriginalC, type Program } from "./program.ts";
import { withUnixLineEnds } from "./text/encoding.ts";

export const isHarness = (path: string): boolean => /(^|\/)test_harness\//.test(path);

/** `compiled` is the check's list, and leaves out what this configuration of the C does not use. */
export function shownSource(program: Program, compiled?: string[]): File[] {
  const { source, sourceType } = program;
  const c = getOriginalC(program);
  if (sourceType !== "c" || !c || !compiled) return withoutCopies(source);
  const used = new Set(compiled);
  const files = c.files.filter(({ path, encoding }) => used.has(path) && !encoding && !isHarness(path));
  return withoutCopies(files.length > 0 ? files : source);
}

/** Identical files become one, whose `path` names them all. How their lines end plays no part. */
function withoutCopies(saved: File[]): File[] {
  const files = saved.map((file) => ({ ...file, content: withUnixLineEnds(file.content) }));
  const alike = groupBy(files, (file) => (file.content.trim() === "" ? file : file.content));
  return [...alike.values()].flatMap((copies) =>
    copies.slice(0, 1).map((first) => ({ ...first, path: copies.map(({ path }) => path).join(", ") })),
  );
}
