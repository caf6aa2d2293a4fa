/** The files in a reply: for each path, the last finished block outside any reasoning. */
import { rootFileOf } from "../../domain/crate.ts";
import type { File } from "../../domain/files.ts";
import { MANIFEST } from "../../domain/project.ts";
import { pathInComment, pathOf, pathOnLine } from "./block-path.ts";
import { answerIn, isLeftOpen, isRust, withoutBlankEdges } from "./extract-code.ts";
import { type Block, splitAtFences } from "./fences.ts";
import { isBalanced } from "./rust-syntax.ts";
import { unfencedBlocks } from "./unfenced.ts";
import { closestToWhole, lastWholeProgram, type Wanted } from "./whole-program.ts";

export interface ExtractedFiles {
  /** In the reply's order, so a path may come twice. An empty block gives empty content. */
  files: File[];
  /** The reply stops inside a code block or its reasoning. */
  endsOpen: boolean;
}

interface Situation {
  /** The provider said that the reply ran out of tokens. */
  truncated: boolean;
  /** Earlier replies have given files, which a stray snippet must not replace. */
  hasProject: boolean;
}

export function extractFiles(reply: string, wanted: Wanted, { truncated, hasProject }: Situation): ExtractedFiles {
  const { text, endsInReasoning } = answerIn(reply);
  const { blocks, gaps } = splitAtFences(text);
  const files: File[] = [];
  const unnamed: Block[] = gaps.flatMap(unfencedBlocks);
  const isFinished = (block: Block) => {
    if (block.closed) return true;
    // Its author may only have forgotten the closing fence.
    const endsReply = block.end >= text.trimEnd().length;
    return isBalanced(block.code) && (!endsReply || (!truncated && /[};]$/.test(block.code.trimEnd())));
  };
  for (const block of blocks.map(withoutNextPath).filter(isFinished)) {
    const path = pathOf(block, text) ?? (isManifest(block) ? MANIFEST : undefined);
    if (path !== undefined) files.push({ path, content: contentOf(path, block) });
    else if (isRust(block)) unnamed.push(block);
  }

  const root = wanted.file ?? rootFileOf(wanted.type);
  if (!files.some(({ path }) => `/${path}`.endsWith(`/${root}`))) {
    const candidates = unnamed.filter(isFinished).sort((a, b) => a.start - b.start);
    const isAllThereIs = !hasProject && !files.some(({ path }) => path.endsWith(".rs"));
    const chosen = lastWholeProgram(candidates, wanted) ?? (isAllThereIs && closestToWhole(candidates, wanted));
    if (chosen) files.push({ path: root, content: withoutBlankEdges(chosen.code) });
  }
  const last = blocks.at(-1);
  // A stray character after the last closing fence looks like the label of one more block.
  const isStray = last !== undefined && !/\w/.test(last.label + last.code);
  return { files, endsOpen: endsInReasoning || (isLeftOpen(last) && !isStray) };
}

/** A block that lacks its closing fence runs on to the next one's, and so takes in that one's path. */
function withoutNextPath(block: Block): Block {
  const code = block.code.trimEnd();
  const lastLine = code.lastIndexOf("\n") + 1;
  return !block.closed && pathOnLine(code.slice(lastLine)) ? { ...block, code: code.slice(0, lastLine) } : block;
}

const isManifest = ({ label, code }: Block): boolean =>
  /^(toml)?$/.test(label) && /^\[(package|workspace)\]/m.test(code);

function contentOf(path: string, { code }: Block): string {
  // TOML has no such comments.
  const namedAsInRust = path.endsWith(".toml") && code.trimStart().startsWith("/") && pathInComment(code);
  const content = namedAsInRust ? code.trimStart().replace(/.*/, "") : code;
  return content.trim() === "" ? "" : withoutBlankEdges(content);
}
