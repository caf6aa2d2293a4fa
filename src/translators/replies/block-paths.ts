/** Which file a code block is, by a path on its fence, on the line before it or inside it, or by a hint above it. */
import type { File } from "../../domain/files.ts";
import { declaredModules, moduleName, PROJECT_LIMITS } from "../../domain/project.ts";
import { blank } from "../../domain/text/rust-text.ts";
import { type Block, isRust, RUST_LABEL } from "./code-blocks.ts";
import { asPath, lineBefore, LONGEST_LINE, pathInSentence, pathInTitle, pathOnLine } from "./path-line.ts";
import { hasItem, isBalanced, ITEM } from "./rust-syntax.ts";
import { hasPlaceholder } from "./whole-program.ts";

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
function mayHold(path: string, block: Block): boolean {
  const { label } = block;
  if (/^(diff|patch)/.test(label)) return false;
  if (path.endsWith(".rs")) return label === "" || RUST_LABEL.test(label) || isRust(block);
  if (path.endsWith(".toml")) return !/^(sh|bash|shell|console)\b/.test(label) && !hasItem(block.code);
  return !RUST_LABEL.test(label);
}

interface Section {
  path?: string;
  isTitled: boolean;
  blocks: NamedBlock[];
}

/**
 * A block whose path is only in a heading or a sentence above it is a file where nothing else can be meant.
 * `text` is the whole answer, and `known` are the files that a block could replace.
 */
export function withHintedPaths(blocks: NamedBlock[], text: string, known: File[]): NamedBlock[] {
  // No project has so many files, and the bound keeps the time short.
  if (blocks.length > PROJECT_LIMITS.files) return blocks;
  const declared = [...blocks.map(({ code }) => code), ...known.map(({ content }) => content)].flatMap(declaredModules);
  const hinted = new Map<NamedBlock, string>();
  for (const { path, isTitled, blocks: own } of splitIntoSections(blocks, text)) {
    if (path === undefined || blocks.some((named) => isSameFile(named.path, path))) continue;
    const [block, another] = own.filter((each) => each.path === undefined && mayHold(path, each));
    if (!block || another || !looksLikeFile(path, block)) continue;
    const replaced = known.findLast((file) => isSameFile(file.path, path));
    const isWanted = isTitled || declared.includes(moduleName(path));
    if (replaced ? keepsWhatIsNeeded(replaced.content, block.code) : isWanted) hinted.set(block, path);
  }
  return blocks.map((block) => ({ ...block, path: block.path ?? hinted.get(block) }));
}

const isSameFile = (a: string | undefined, b: string): boolean =>
  a !== undefined && (`/${a}`.endsWith(`/${b}`) || `/${b}`.endsWith(`/${a}`));

const HEADING = /^\s*(#+ |\*\*.*\*\*:?\s*$)/;

/** A section begins at a heading, or at a sentence that names a file and leads into a block. */
function splitIntoSections(blocks: NamedBlock[], text: string): Section[] {
  const sections: Section[] = [];
  for (const [index, block] of blocks.entries()) {
    const above = text.slice(blocks[index - 1]?.end ?? 0, block.opening?.lineStart ?? 0);
    const lines = above.trimEnd().split("\n");
    const title = lines.findLast((line) => HEADING.test(line) || pathInTitle(line));
    const titled = title && pathInTitle(title);
    const lead = lines.at(-1) ?? "";
    const mentioned = lead.endsWith(":") ? pathInSentence(lead) : undefined;
    if (titled) sections.push({ path: titled, isTitled: true, blocks: [] });
    else if (title ?? mentioned)
      sections.push({ path: mentioned ?? pathInSentence(title ?? ""), isTitled: false, blocks: [] });
    sections.at(-1)?.blocks.push(block);
  }
  return sections;
}

function looksLikeFile(path: string, { code, label }: NamedBlock): boolean {
  if (path.endsWith(".toml")) return label === "toml" && /^\[(package|workspace)\]/m.test(code);
  if (!path.endsWith(".rs")) return false;
  return ITEM.test(blank(code, "comment").trimStart()) && isBalanced(code) && !hasPlaceholder(code);
}

const DEFINITION = /^[ \t]*(pub\b[^\n]*?\b)?(?:(?:const|unsafe|extern)\s+)*(?:fn|struct|enum|trait|mod)\s+(\w+)/gm;

/** An excerpt lacks something that other files or its own code need. It must not take the file's place. */
function keepsWhatIsNeeded(before: string, after: string): boolean {
  const [was, is] = [blank(before, "comment", "string"), blank(after, "comment", "string")];
  const defined = new Set([...is.matchAll(DEFINITION)].map(([, , name]) => name));
  const words = new Set(is.match(/\w+/g));
  const needed = [...was.matchAll(DEFINITION)].filter(
    ([, pub, name = ""]) => pub ?? (name === "main" || words.has(name)),
  );
  return needed.every(([, , name]) => defined.has(name));
}
