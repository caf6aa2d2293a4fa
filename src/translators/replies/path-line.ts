/** The path that one line of a reply gives. */

const PATH = /^(?:[a-z]:)?[\p{L}\p{N}_@+./\\-]*\.[a-z]\w*$/iu;
/** The bound keeps the time linear. */
export const LONGEST_LINE = 400;

/** What may stand around a path on its line, in the order in which it is taken off. */
const DECORATION = [
  /[*`"'{}]/g,
  /^(?:[\s>#+=-]|\/\/|\d+[.)] |\p{Extended_Pictographic}|\uFE0F)+/u,
  /^(?:file(?: ?name| ?path)?|path)(?: \d+)?(?: ?: *| +)/i,
  /[\s:=#-]+$/,
  / \([^()]*\)$/,
];

/** The line must hold the path and nothing else. */
export function pathOnLine(line: string): string | undefined {
  if (line.length > LONGEST_LINE) return undefined;
  const bare = DECORATION.reduce((rest, decoration) => rest.replace(decoration, ""), line);
  return asPath(bare.replace(/^__(.+)__$/, "$1").replaceAll("\\_", "_"));
}

/** Such as `### 1. src/lex.rs — tokens`, `**Tokens: src/lex.rs**` or `## Tokens (src/lex.rs)`. */
export function pathInTitle(line: string): string | undefined {
  if (line.length > LONGEST_LINE) return undefined;
  const parts = line.split(/\s[-–—]\s|[—()]|:[\s*]/);
  return onlyOne(parts.flatMap((part) => pathOnLine(part) ?? []).filter((path) => !/\.[ch]$/.test(path)));
}

/** The only Rust file that a sentence speaks of. */
export function pathInSentence(line: string): string | undefined {
  return onlyOne(line.slice(0, LONGEST_LINE).match(/[\w./-]+\.rs\b/g) ?? []);
}

const onlyOne = (paths: string[]): string | undefined => (new Set(paths).size === 1 ? paths[0] : undefined);

export function asPath(word: string): string | undefined {
  if (!PATH.test(word)) return undefined;
  return word.replaceAll("\\", "/").replace(/(?<=^|\/)(?:\.\/)+/g, "");
}

/** The last line with any text before `index`. */
export function lineBefore(text: string, index: number): string {
  const above = text.slice(0, index).trimEnd();
  return above.slice(above.lastIndexOf("\n") + 1);
}
