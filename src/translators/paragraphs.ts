/** How files and lists are laid out, in a task and in feedback alike. */
import type { File } from "../domain/files.ts";
import { hasStrayBytes, NOT_UTF8, spellStrayBytes, withUnixLineEnds } from "../domain/text/encoding.ts";
import { fenced } from "../domain/text/display.ts";
import { fill, type Wording } from "./wording.ts";

export function quoteCode(code: string, language: string, words: Wording): string {
  const block = fenced(spellStrayBytes(withUnixLineEnds(code)), language);
  return hasStrayBytes(code) ? `${NOT_UTF8}\n${block}\n${words.strayBytes}` : block;
}

export function quoteFile({ path, content }: File, language: string, words: Wording): string {
  return `${path}:\n${quoteCode(content, language, words)}`;
}

/** One paragraph, or none if there are no items. */
export function bulletList(heading: string, items: string[], most: number, words: Wording): string[] {
  if (items.length === 0) return [];
  const lines = items.slice(0, most).map((item) => `- ${item}`);
  const more = items.length > most ? [fill(words.more, { count: items.length - most })] : [];
  return [[heading, ...lines, ...more].join("\n")];
}

const MOST_PATHS_LISTED = 200;

export function listPaths(heading: string, files: File[], words: Wording): string[] {
  const paths = files.map(({ path }) => path);
  return bulletList(heading, paths, MOST_PATHS_LISTED, words);
}
