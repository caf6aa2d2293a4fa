/** Blocks whose path is only in a heading or a sentence above them. They are files where nothing else can be meant. */
import type { File } from "../../domain/files.ts";
import { declaredModules, moduleName, PROJECT_LIMITS } from "../../domain/project.ts";
import { blank } from "../../domain/text/rust-text.ts";
import { mayHold, type NamedBlock } from "./block-path.ts";
import { pathInSentence, pathInTitle } from "./path-line.ts";
import { isBalanced, ITEM } from "./rust-syntax.ts";
import { hasPlaceholder } from "./whole-program.ts";

interface Section {
  path?: string;
  isTitled: boolean;
  blocks: NamedBlock[];
}

/** `text` is the whole answer, and `known` are the files that a block could replace. */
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
