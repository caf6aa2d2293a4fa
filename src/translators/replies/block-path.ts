/** The path that a reply gives a code block. A line must hold the path and nothing else, so prose never decides. */
import { isRust } from "./extract-code.ts";
import { type Block, RUST_LABEL } from "./fences.ts";

const PATH = /^(?:[a-z]:)?[\p{L}\p{N}_@+./\\-]*\.[a-z]\w*$/iu;
/** The bound keeps the time linear. */
const LONGEST_LINE = 400;

/** What may stand around a path on its line, in the order in which it is taken off. */
const DECORATION = [
  /[*`"'{}]/g,
  /^(?:[\s>#+=-]|\/\/|\d+[.)] |\p{Extended_Pictographic}|\uFE0F)+/u,
  /^(?:file(?: ?name| ?path)?|path)(?: \d+)?(?: ?: *| +)/i,
  /[\s:=#-]+$/,
  / \([^()]*\)$/,
];
const FIRST_LINE_COMMENT = /^\s*(?:\/\/[/!]?|\/\*|#(?= ))(.*?)(?:\*\/)?$/;

/** The fence's label decides, then the line before it, then a comment on its first line. `text` is the whole answer. */
export function pathOf(block: Block, text: string): string | undefined {
  const given = [pathInLabel(block), pathOnLine(lineBefore(block, text)), pathInComment(block.code)];
  return given.find((path) => path !== undefined && mayHold(path, block));
}

export function pathOnLine(line: string): string | undefined {
  if (line.length > LONGEST_LINE) return undefined;
  const bare = DECORATION.reduce((rest, decoration) => rest.replace(decoration, ""), line);
  return asPath(bare.replace(/^__(.+)__$/, "$1").replaceAll("\\_", "_"));
}

/** A comment that names the C file which the code came from gives no path. */
export function pathInComment(code: string): string | undefined {
  const [firstLine = ""] = code.trimStart().slice(0, LONGEST_LINE).split("\n");
  const path = pathOnLine(FIRST_LINE_COMMENT.exec(firstLine.trimEnd())?.[1] ?? "");
  return path !== undefined && /\.(rs|toml)$/.test(path) ? path : undefined;
}

/** Such as `rust src/a.rs`, `rust:src/a.rs`, `rust title="src/a.rs"` or `src/a.rs`. */
function pathInLabel({ opening }: Block): string | undefined {
  const words = (opening?.info ?? "").slice(0, LONGEST_LINE).split(/[\s:=,"'{}()[\]]+/);
  return words.map(asPath).find((path) => path !== undefined && !/^\.\w+$/.test(path));
}

function lineBefore({ opening }: Block, text: string): string {
  const above = text.slice(0, opening?.lineStart ?? 0).trimEnd();
  return above.slice(above.lastIndexOf("\n") + 1);
}

function asPath(word: string): string | undefined {
  if (!PATH.test(word)) return undefined;
  return word.replaceAll("\\", "/").replace(/(?<=^|\/)(?:\.\/)+/g, "");
}

/** A diff or a shell session under a file's name is not that file, and Rust under a C file's name is not C. */
function mayHold(path: string, block: Block): boolean {
  const { label } = block;
  if (/^(diff|patch)/.test(label)) return false;
  if (path.endsWith(".rs")) return label === "" || RUST_LABEL.test(label) || isRust(block);
  if (path.endsWith(".toml")) return !/^(sh|bash|shell|console)\b/.test(label);
  return !RUST_LABEL.test(label);
}
