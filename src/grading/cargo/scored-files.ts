/** Which of a project's files the scores count. */
import { basename } from "node:path/posix";
import type { File } from "../../domain/files.ts";
import { groupBy } from "../../domain/grouping.ts";

const NAMED_AS_CODE = /(?:\binclude\s*!\s*[([{]|#\s*\[\s*path\s*=)\s*"([^"\n]*)"/g;

/** All its Rust, whatever a file is called, and each copy once. */
export function scoredFiles(sources: File[]): File[] {
  const matches = sources.flatMap(({ content }) => [...content.matchAll(NAMED_AS_CODE)]);
  const named = new Set(matches.map(([, path = ""]) => basename(path)));
  const originals = originalsOf(sources);
  return sources.filter(({ path }) => (path.endsWith(".rs") || named.has(basename(path))) && !originals.has(path));
}

/** What the score's patterns count. */
export const scoredText = (files: File[]): string => files.map(({ content }) => content).join("\n");

/** From the path of each copy to that of its original. CRAT copies all sources into `crates/<library>/`. */
export function originalsOf(files: File[]): Map<string, string> {
  const inItsCrate = ({ path }: File) => path.replace(/^crates\/[^/]+\//, "");
  const shortestFirst = files.toSorted((a, b) => a.path.length - b.path.length);
  const namesakes = [...groupBy(shortestFirst, inItsCrate).values()];
  const alike = namesakes.flatMap((some) => [...groupBy(some, ({ content }) => content).values()]);
  return new Map(alike.flatMap(([original, ...copies]) => copies.map(({ path }) => [path, original?.path ?? path])));
}
