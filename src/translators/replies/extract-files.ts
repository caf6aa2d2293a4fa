/** The files in a reply: for each path, the last finished block outside any reasoning. */
import { rootFileOf } from "../../domain/crate.ts";
import type { File } from "../../domain/files.ts";
import { MANIFEST } from "../../domain/project.ts";
import { type NamedBlock, namedParts } from "./block-path.ts";
import { answerIn, isLeftOpen, isRust, withoutBlankEdges } from "./extract-code.ts";
import { type Block, splitAtFences } from "./fences.ts";
import { withHintedPaths } from "./hinted-paths.ts";
import { pathOnLine } from "./path-line.ts";
import { hasItem, isBalanced } from "./rust-syntax.ts";
import { unfencedBlocks } from "./unfenced.ts";
import { closestToWhole, lastWholeProgram, type Wanted } from "./whole-program.ts";

export interface ExtractedFiles {
  /** In the reply's order, so a path may come twice. An empty block gives empty content. */
  files: File[];
  /** The code of each finished block of Rust, TOML or a diff that became no file. */
  passedOver: string[];
  /** The reply stops inside a code block or its reasoning. */
  endsOpen: boolean;
}

interface Situation {
  /** The provider said that the reply ran out of tokens. */
  truncated: boolean;
  /** What earlier replies have given, which a stray snippet must not replace. */
  earlier: File[];
  stubs?: File[];
}

export function extractFiles(reply: string, wanted: Wanted, situation: Situation): ExtractedFiles {
  const { truncated, earlier, stubs = [] } = situation;
  const { text, endsInReasoning } = answerIn(reply);
  const { blocks, gaps } = splitAtFences(text);
  const isFinished = (block: Block) => {
    if (block.closed) return true;
    // Its author may only have forgotten the closing fence.
    const endsReply = block.end >= text.trimEnd().length;
    return isBalanced(block.code) && (!endsReply || (!truncated && /[};]$/.test(block.code.trimEnd())));
  };
  const parts = blocks
    .map(withoutNextPath)
    .filter(isFinished)
    .flatMap((block) => namedParts(block, text));
  const named = withHintedPaths(parts, text, [...stubs, ...earlier]).map(withManifestPath);
  const files = named.flatMap(({ path, code }) => (path === undefined ? [] : { path, content: toFileContent(code) }));
  const unnamed: Block[] = named.filter(({ path }) => path === undefined);

  const root = wanted.file ?? rootFileOf(wanted.type);
  let chosen: Block | undefined;
  if (!files.some(({ path }) => `/${path}`.endsWith(`/${root}`))) {
    const unfenced = gaps.flatMap(unfencedBlocks).filter(isFinished);
    const candidates = [...unnamed.filter(isRust), ...unfenced].sort((a, b) => a.start - b.start);
    const isAllThereIs = earlier.length === 0 && !files.some(({ path }) => path.endsWith(".rs"));
    chosen = lastWholeProgram(candidates, wanted) ?? (isAllThereIs ? closestToWhole(candidates, wanted) : undefined);
    if (chosen) files.push({ path: root, content: withoutBlankEdges(chosen.code) });
  }
  const passedOver = unnamed.filter((block) => block !== chosen && mayBeMeantAsFile(block)).map(({ code }) => code);
  const last = blocks.at(-1);
  // A stray character after the last closing fence looks like the label of one more block.
  const isStray = last !== undefined && !/\w/.test(last.label + last.code);
  return { files, passedOver, endsOpen: endsInReasoning || (isLeftOpen(last) && !isStray) };
}

/** A block that lacks its closing fence runs on to the next one's, and so takes in that one's path. */
function withoutNextPath(block: Block): Block {
  const code = block.code.trimEnd();
  const lastLine = code.lastIndexOf("\n") + 1;
  return !block.closed && pathOnLine(code.slice(lastLine)) ? { ...block, code: code.slice(0, lastLine) } : block;
}

function withManifestPath(block: NamedBlock): NamedBlock {
  const { path, label, code } = block;
  const isManifest = /^(toml)?$/.test(label) && /^\[(package|workspace)\]/m.test(code) && !hasItem(code);
  return path === undefined && isManifest ? { ...block, path: MANIFEST } : block;
}

function mayBeMeantAsFile(block: Block): boolean {
  return block.code.trim() !== "" && (isRust(block) || hasItem(block.code) || /^(toml|diff|patch)/.test(block.label));
}

const toFileContent = (code: string): string => (code.trim() === "" ? "" : withoutBlankEdges(code));
