import { UsageError } from "../domain/fault.ts";

const PIECE =
  /(?<space>\s+)|'(?<single>[^']*)'|"(?<double>(?:[^"\\]|\\[^])*)"|\\(?<escaped>[^])|(?<plain>[^\s'"\\]+)|[^]/g;

/** Splits a flag's value at white space, with a shell's quotes and backslashes. Nothing is expanded. */
export function splitWords(flag: string, text: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  for (const { groups = {} } of text.matchAll(PIECE)) {
    if (groups.space !== undefined) {
      if (word !== undefined) words.push(word);
      word = undefined;
      continue;
    }
    const piece = groups.single ?? groups.double?.replace(/\\(["\\$`])/g, "$1") ?? groups.escaped ?? groups.plain;
    if (piece === undefined) throw new UsageError(`${flag} has an open quote or a last backslash: ${text}`);
    word = (word ?? "") + piece;
  }
  return word === undefined ? words : [...words, word];
}
