/** The translation that a reply holds: its last whole program, or its files. Reasoning and prose never decide. */
import { rootFileOf } from "../../domain/crate.ts";
import type { File } from "../../domain/files.ts";
import type { Program } from "../../domain/program.ts";
import { MANIFEST } from "../../domain/project.ts";
import type { Reply, ReplyRecord } from "../../domain/records.ts";
import { type NamedBlock, namedParts, withHintedPaths } from "./block-paths.ts";
import { type Block, findBlocks, isRust } from "./code-blocks.ts";
import { pathOnLine } from "./path-line.ts";
import { placeFiles } from "./place-files.ts";
import { withoutReasoning } from "./reasoning.ts";
import { endsInLiteral, hasItem, isBalanced } from "./rust-syntax.ts";
import { closestToWhole, describeWanted, lastWholeProgram, type Wanted } from "./whole-program.ts";

const getStubs = (program: Program) => (program.type === "crate" ? program.crate.interfaces : undefined);

const mayBeCut = (finish: string | undefined) => finish === "truncated" || finish === "unknown";

export function readReply(reply: Reply, program: Program): ReplyRecord {
  const { content, finish = "complete" } = reply.response;
  if (reply.timedOut) return reply;
  if (reply.verbatim) return { ...reply, code: content.trim() === "" ? undefined : content };
  const { code, closed, endsOpen } = extractCode(content, describeWanted(program));
  // A reply that ran out of tokens after closing its code block has still delivered a translation.
  const usable = finish === "complete" || (mayBeCut(finish) && closed);
  const cutOff = finish === "truncated" || (endsOpen && (!closed || finish === "unknown"));
  return { ...reply, code: usable ? code : undefined, ...(cutOff && { cutOff }) };
}

/** `earlier` is the project as the round's replies have left it. A reply that gives no file hands in nothing. */
export function readProjectReply(reply: Reply, program: Program, earlier: File[]): ReplyRecord {
  const { finish = "complete" } = reply.response;
  if (reply.timedOut || reply.files || (finish !== "complete" && !mayBeCut(finish))) return reply;
  const kept = reply.opensRound ? [] : earlier;
  const { files, endsOpen } = extractReplyFiles(reply, program, kept);
  const isPartial = finish === "truncated" || endsOpen;
  const project = files.length > 0 ? placeFiles(kept, files, { stubs: getStubs(program), isPartial }) : [];
  return { ...reply, ...(project.length > 0 && { files: project }), ...(isPartial && { cutOff: true }) };
}

export function extractReplyFiles({ response, verbatim }: Reply, program: Program, earlier: File[]): ExtractedFiles {
  const { content, finish } = response;
  const wanted = describeWanted(program);
  const stubs = getStubs(program);
  if (!verbatim) return extractFiles(content, wanted, { truncated: mayBeCut(finish), earlier, stubs });
  const files = content.trim() === "" ? [] : [{ path: wanted.file ?? rootFileOf(program.type), content }];
  return { files, passedOver: [], endsOpen: false };
}

/** `closed` is whether the program's block has its closing fence. There is no `code` if the reply holds no Rust. */
export function extractCode(reply: string, wanted: Wanted): { code?: string; closed: boolean; endsOpen: boolean } {
  const { text, fenced, unfenced, endsInReasoning } = readAnswer(reply);
  const rust = listRust(fenced, unfenced).map((block) => {
    const [part, another] = namedParts(block, text);
    return { ...block, path: another ? undefined : part?.path };
  });
  const chosen = rust.length === 1 ? rust[0] : (lastWholeProgram(rust, wanted) ?? closestToWhole(rust, wanted));
  return {
    code: chosen && withoutBlankEdges(chosen.code),
    closed: chosen?.closed === true && !endsInLiteral(chosen.code),
    endsOpen: endsInReasoning || isLeftOpen(fenced.at(-1)),
  };
}

/** The reply less its reasoning, and the blocks of code in that. */
function readAnswer(reply: string) {
  const answer = withoutReasoning(reply.replaceAll("\r\n", "\n").replace(/^\uFEFF?\n*/, ""));
  return { ...answer, ...findBlocks(answer.text) };
}

/** In the reply's order. */
function listRust(fenced: Block[], unfenced: Block[]): Block[] {
  return [...fenced.filter(isRust), ...unfenced].sort((a, b) => a.start - b.start);
}

/** A stray bare fence at the very end opens nothing. */
function isLeftOpen(last: Block | undefined): boolean {
  return last?.closed === false && (last.label + last.code).trim() !== "";
}

function withoutBlankEdges(code: string): string {
  const firstLine = code.lastIndexOf("\n", code.search(/\S/)) + 1;
  return `${code.slice(firstLine).trimEnd()}\n`;
}

interface ExtractedFiles {
  /** In the reply's order, so a path may come twice. An empty block gives empty content. */
  files: File[];
  /** The code of each finished block of Rust, TOML or a diff that became no file. */
  passedOver: string[];
  /** The reply stops inside a code block or its reasoning. */
  endsOpen: boolean;
}

interface ExtractOptions {
  /** The reply ran out of tokens, or the provider did not say that it is whole. */
  truncated: boolean;
  /** What earlier replies have given, which a stray snippet must not replace. */
  earlier: File[];
  stubs?: File[];
}

/** For each path, the last finished block. */
export function extractFiles(reply: string, wanted: Wanted, options: ExtractOptions): ExtractedFiles {
  const { truncated, earlier, stubs = [] } = options;
  const { text, fenced, unfenced, endsInReasoning } = readAnswer(reply);
  const isFinished = (block: Block) => {
    if (block.closed) return true;
    // Its author may only have forgotten the closing fence.
    const endsReply = block.end >= text.trimEnd().length;
    return isBalanced(block.code) && (!endsReply || (!truncated && /[};]$/.test(block.code.trimEnd())));
  };
  const parts = fenced
    .map(withoutNextPath)
    .filter(isFinished)
    .flatMap((block) => namedParts(block, text));
  const named = withHintedPaths(parts, text, [...stubs, ...earlier]).map(withManifestPath);
  const files = named.flatMap(({ path, code }) => (path === undefined ? [] : { path, content: toFileContent(code) }));
  const unnamed: Block[] = named.filter(({ path }) => path === undefined);

  const root = wanted.file ?? rootFileOf(wanted.type);
  let chosen: Block | undefined;
  if (!files.some(({ path }) => `/${path}`.endsWith(`/${root}`))) {
    const candidates = listRust(unnamed, unfenced.filter(isFinished));
    const isAllThereIs = earlier.length === 0 && !files.some(({ path }) => path.endsWith(".rs"));
    chosen = lastWholeProgram(candidates, wanted) ?? (isAllThereIs ? closestToWhole(candidates, wanted) : undefined);
    if (chosen) files.push({ path: root, content: withoutBlankEdges(chosen.code) });
  }
  const passedOver = unnamed.filter((block) => block !== chosen && mayBeMeantAsFile(block)).map(({ code }) => code);
  const last = fenced.at(-1);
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
