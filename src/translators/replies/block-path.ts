/** The path that a reply gives a code block, on its fence, on the line before it or inside it. */
import { blank } from "../../domain/text/rust-text.ts";
import { isRust } from "./extract-code.ts";
import { type Block, RUST_LABEL } from "./fences.ts";
import { asPath, lineBefore, LONGEST_LINE, pathOnLine } from "./path-line.ts";
import { hasItem, isBalanced } from "./rust-syntax.ts";

/** A block, or the part of one that is a file. */
export interface NamedBlock extends Block {
  path?: string;
}

const COMMENT_LINE = /^\s*(?:\/\/[/!]?|\/\*|#(?= ))(.*?)(?:\*\/)?$/;

/** The fence's label decides, then the line before it, then its first line. `text` is the whole answer. */
export function namedParts(block: Block, text: string): NamedBlock[] {
  const outside = [pathInLabel(block), pathOnLine(lineBefore(text, block.opening?.lineStart ?? 0))];
  const isOtherFile = outside.some((path) => path !== undefined && !isSource(path) && mayHold(path, block));
  const parts = isOtherFile ? [block] : splitAtPaths(block);
  return parts.map((part, index) => {
    const [firstLine = ""] = part.code.trimStart().slice(0, LONGEST_LINE).split("\n");
    const inside = isOtherFile ? undefined : pathInCode(firstLine);
    // A bare path is no code, and TOML has no comments like Rust's.
    const isCode = inside?.endsWith(".rs") ? /^\/[/*]/.test(firstLine) : firstLine.startsWith("# ");
    const named = inside && !isCode ? { ...part, code: part.code.trimStart().replace(/.*/, "") } : part;
    const given = index === 0 ? [...outside, inside] : [inside];
    const path = given.find((each) => each !== undefined && mayHold(each, named));
    return path === undefined ? part : { ...named, path };
  });
}

const isSource = (path: string): boolean => /\.(rs|toml)$/.test(path);

/** Alone on its line, or in a comment. One that names the C file which the code came from gives no path. */
function pathInCode(line: string): string | undefined {
  if (line.length > LONGEST_LINE) return undefined;
  const path = pathOnLine(COMMENT_LINE.exec(line.trimEnd())?.[1] ?? line);
  return path !== undefined && isSource(path) ? path : undefined;
}

/** One block may hold several files, each below its path. Such comments in code that is whole as it is divide nothing. */
function splitAtPaths(block: Block): Block[] {
  const { code } = block;
  const starts = [...code.matchAll(/^\S.*\.(?:rs|toml)\b.*/gm)].flatMap(({ 0: line, index }) => {
    const path = pathInCode(line);
    return path === undefined ? [] : { path, index };
  });
  if (starts.length < 2 || code.slice(0, starts[0]?.index).trim() !== "") return [block];
  const parts = starts.map(({ path, index }, place) => ({ path, code: code.slice(index, starts[place + 1]?.index) }));
  const visible = blank(code, "comment", "string");
  const declared = [...visible.matchAll(/\bmod\s+(\w+)\s*;/g)].map(([, name]) => name);
  const needsOwnFile = ({ path, code }: (typeof parts)[number]) =>
    !code.startsWith("/") || path.endsWith(".toml") || declared.includes(/(\w+)(?:\/mod)?\.rs$/.exec(path)?.[1]);
  if (!parts.some(needsOwnFile) || !parts.every(({ code }) => isBalanced(code))) return [block];
  // An empty part is a manifest that is only described in comments, and must remove no file.
  const filled = parts.filter(({ code }) => blank(code, "comment").trim() !== "");
  return filled.map(({ code }) => ({ ...block, code, label: "" }));
}

/** Such as `rust src/a.rs`, `rust:src/a.rs`, `rust title="src/a.rs"` or `src/a.rs`. */
function pathInLabel({ opening }: Block): string | undefined {
  const words = (opening?.info ?? "").slice(0, LONGEST_LINE).split(/[\s:=,"'{}()[\]]+/);
  return words.map(asPath).find((path) => path !== undefined && !/^\.\w+$/.test(path));
}

/** A diff or a shell session under a file's name is not that file, and Rust is neither C nor a manifest. */
export function mayHold(path: string, block: Block): boolean {
  const { label } = block;
  if (/^(diff|patch)/.test(label)) return false;
  if (path.endsWith(".rs")) return label === "" || RUST_LABEL.test(label) || isRust(block);
  if (path.endsWith(".toml")) return !/^(sh|bash|shell|console)\b/.test(label) && !hasItem(block.code);
  return !RUST_LABEL.test(label);
}
