import { blank, commentsAndStrings } from "../../domain/rust-text.ts";

export interface Wanted {
  type: "library" | "executable";
  symbols: string[];
}

interface Block {
  code: string;
  /** The fence's label in lower case; empty when there is none. */
  label: string;
  closed: boolean;
  /** The line of prose that introduces it. */
  leadIn: string;
}

export interface Extracted {
  /** The program, ending in one newline; nothing when the reply holds no Rust. */
  code?: string;
  /** The program's block has its closing fence. */
  closed: boolean;
  /** The reply stops inside a code block or a thinking section. */
  endsOpen: boolean;
}

export function extractCode(reply: string, wanted: Wanted): Extracted {
  const { answer, thinking } = withoutThinking(reply.replace(/^\uFEFF/, "").replaceAll("\r\n", "\n"));
  const { blocks, outside } = splitAtFences(answer.split("\n"));
  const candidates = [...bareCode(outside), ...blocks.filter(isRust)];
  const chosen = best(candidates, wanted.type === "executable" ? ["main"] : wanted.symbols);
  const code = chosen?.code.trimEnd();
  const last = blocks.at(-1);
  return {
    code: code && `${code.slice(code.lastIndexOf("\n", code.search(/\S/)) + 1)}\n`,
    closed: chosen?.closed === true && !endsInLiteral(chosen.code),
    // A stray bare fence at the very end opens nothing.
    endsOpen: thinking || (last?.closed === false && (last.label + last.code).trim() !== ""),
  };
}

// Thinking

/** Chat templates often put the opening tag in the prompt, and a cut-off reply never reaches the closing one. */
function withoutThinking(reply: string): { answer: string; thinking: boolean } {
  let kept = "";
  let from = 0;
  let thinking = false;
  for (const { 0: tag, index } of reply.matchAll(/<\/?think(?:ing)?>/g)) {
    const end = index + tag.length;
    const before = reply.slice(Math.max(from, index - 200), index);
    const line = before.slice(before.lastIndexOf("\n") + 1);
    const isQuoted = /["`]/.test(line.slice(-1)) && reply[end] === line.slice(-1);
    if (isQuoted) continue;
    if (tag.startsWith("</")) {
      const isInCode = /(^|\s)\/\//.test(line) || line.split('"').length % 2 === 0;
      if (!thinking && isInCode) continue;
      const answerFollows = /\S/.test(reply.slice(end, end + 200));
      if (!thinking) kept = answerFollows ? "" : kept + reply.slice(from, index);
      [from, thinking] = [end, false];
    } else if (!thinking && line.trim() === "") {
      kept += reply.slice(from, index);
      thinking = true;
    }
  }
  return { answer: thinking ? kept : kept + reply.slice(from), thinking };
}

// Fences

interface Fence {
  line: number;
  mark: string;
  /** What stands before the mark on its line. */
  prefix: string;
  label: string;
}

/** How many fence-like lines one program may hold in its literals. The bound keeps the time linear. */
const INNER_FENCES = 64;
const MARGIN = /^[ \t>]*(?:(?:[-*]|\d+\.) +)?$/;

function fenceAt(text: string, line: number): Fence[] {
  const match = /`{3,}|~{3,}/.exec(text);
  if (!match) return [];
  const prefix = text.slice(0, match.index);
  const rest = text.slice(match.index + match[0].length).trimEnd();
  const label = /^ ?\S+$|^\S/.test(rest) ? rest.trim().toLowerCase() : "";
  const isGlued = rest ? /^(rust|rs)$/.test(label) : /[};] ?$/.test(prefix);
  const isFence = MARGIN.test(prefix) ? !rest.includes("```") : isGlued && !/(^|\s)\/\//.test(prefix);
  return isFence ? [{ line, mark: match[0], prefix, label }] : [];
}

function splitAtFences(lines: string[]): { blocks: Block[]; outside: string[] } {
  const fences = lines.flatMap(fenceAt);
  const blocks: Block[] = [];
  const prose: string[][] = [];
  let from = 0;
  for (let at = 0, opener = fences[0]; opener; opener = fences[at]) {
    const before = lines.slice(from, opener.line);
    const hasMargin = MARGIN.test(opener.prefix);
    prose.push(hasMargin ? before : [...before, opener.prefix]);
    at = closerOf(at, fences, lines);
    const closer = fences[at];
    const body = lines.slice(opener.line + 1, closer?.line);
    // A labelled fence closes nothing: the model has begun another block.
    const closed = closer?.label === "";
    if (closed && !MARGIN.test(closer.prefix)) body.push(closer.prefix);
    const margin = new RegExp(`^[ \\t${opener.prefix.includes(">") ? ">" : ""}]{0,${opener.prefix.length}}`);
    const code = body.map((line) => (hasMargin ? line.replace(margin, "") : line)).join("\n");
    blocks.push({ code, label: opener.label, closed, leadIn: prose.at(-1)?.findLast((line) => line.trim()) ?? "" });
    from = closer ? closer.line + Number(closed) : lines.length;
    at += Number(closed);
  }
  return { blocks, outside: [...prose.flat(), ...lines.slice(from)] };
}

/** The index of the fence that ends a block: the first of its kind that is not inside a string or a comment. */
function closerOf(opening: number, fences: Fence[], lines: string[]): number {
  const opener = fences[opening];
  if (!opener) return fences.length;
  const isKin = (at: number) => fences[at]?.mark[0] === opener.mark[0];
  const textUpTo = (at: number) => lines.slice(opener.line + 1, fences[at]?.line).join("\n");
  let first = opening + 1;
  while (first < fences.length && !isKin(first)) first++;
  if (!(opener.label === "" || RUST_LABEL.test(opener.label)) || !endsInLiteral(textUpTo(first))) return first;

  const last = Math.min(first + INNER_FENCES, fences.length);
  const visible = blank(textUpTo(last + 1), "comment", "string").split("\n");
  for (let at = first; at <= last; at++) {
    const fence = fences[at];
    if (fence && !(isKin(at) && visible[fence.line - opener.line - 1]?.includes(fence.mark))) continue;
    // A stray quote in a snippet also hides fences, but what it takes in is then no well-formed program.
    return isBalanced(textUpTo(at) + (fence?.prefix ?? "")) ? at : first;
  }
  return first;
}

function endsInLiteral(code: string): boolean {
  return commentsAndStrings(`${code}\n;`).at(-1)?.end === code.length + 2;
}

function depthChange(visible: string): number {
  return visible.replace(/[^{([]+/g, "").length - visible.replace(/[^})\]]+/g, "").length;
}

function isBalanced(code: string): boolean {
  return !endsInLiteral(code) && depthChange(blank(code, "comment", "string")) === 0;
}

// Telling Rust from prose and other languages

const RUST_LABEL = /^[{.]*(rust|rs)\b|\.rs\b/;
const ITEM = new RegExp(
  String.raw`^(?:pub(?:\([\w: ]+\))? +)?(?:(?:unsafe|const|async|extern(?: +"[\w-]+")?) +){0,4}(?:${[
    String.raw`#!?\[`,
    String.raw`fn +\w+ *[(<]`,
    String.raw`use +(?:\w*::|\{|\w+(?: as \w+)?;)`,
    String.raw`crate +\w+(?: as \w+)?;`,
    String.raw`extern *(?:"[\w-]+" *)?\{`,
    String.raw`(?:struct|enum|union|trait|mod|type) +\w+ *(?:[{(<;:=]|$)`,
    String.raw`(?:const|static)(?: +mut)? +\w+ *:`,
    String.raw`impl(?:<| +[\w:]+(?:<| +for | *\{))`,
    String.raw`[\w:]+! *(?:\w+ *)?[{(]`,
  ].join("|")})`,
);

function hasFunction(visible: string): boolean {
  return /\bfn\s+\w+\s*[(<]/.test(visible) && /\)\s*(->|where\b|\{)/.test(visible);
}

function isRust({ code, label }: Block): boolean {
  if (RUST_LABEL.test(label)) return code.trim() !== "";
  const visible = blank(code, "comment");
  return !/^(diff|patch)/.test(label) && ITEM.test(visible.trimStart()) && hasFunction(visible);
}

/** Rust with no fence: from its first item, with the comments above it, to the end of its last. */
function bareCode(lines: string[]): Block[] {
  const firstItem = lines.findIndex((line) => ITEM.test(line.trimStart()) || line.startsWith("/*"));
  if (firstItem < 0) return [];
  const start = lines.slice(0, firstItem).findLastIndex((line) => !/^\s*(\/\/|$)/.test(line)) + 1;
  const visible = blank(lines.slice(start).join("\n"), "comment", "string").split("\n");
  let [depth, length, inItem] = [0, 0, false];
  for (const [at, line] of visible.entries()) {
    inItem ||= ITEM.test(line.trimStart());
    if (!inItem) continue;
    depth += depthChange(line);
    if (depth <= 0 && /[};]$/.test(line.trimEnd())) [depth, length, inItem] = [0, at + 1, false];
  }
  if (depth > 0) length = visible.length;
  const code = lines.slice(start, start + length).join("\n");
  return hasFunction(visible.slice(0, length).join("\n")) ? [{ code, label: "", closed: false, leadIn: "" }] : [];
}

// Choosing

const ELISION = /^[ \t]*(?:\/\/ *)?(?:\.\.\.|…)|(?:\/\/|\/\*) *(?:\.\.\.|rest of (?:the )?(?:code|program|file))/im;
const ASIDE = /\b(old|previous|previously|original|earlier|before|buggy|broken|example|usage|was|instead of)\b/i;
const ANSWER = /\b(fix|fixed|fixes|corrected|updated|revised|new|final|complete|full|now|translation of)\b/i;

/** The last block that is the whole program; failing that, whichever comes closest. */
function best(blocks: Block[], names: string[]): Block | undefined {
  const read = blocks.map((block) => {
    // A declaration in an `extern` block defines nothing.
    const visible = blank(block.code, "comment", "string").replace(/\bextern\s*\{[^{}]*\}/g, "");
    return { block, visible };
  });
  const functions = new Set(read.flatMap(({ visible }) => captures(visible, /^(?:pub )?(?:unsafe )?fn (\w+)/gm)));
  const ranked = read.map(({ block, visible }) => {
    const defined = new Set([
      ...captures(visible, /\b(?:fn|static(?:\s+mut)?)\s+(?:r#)?(\w+)/g),
      ...captures(block.code, /\bexport_name\s*=\s*"(\w+)"/g),
    ]);
    const found = names.filter((name) => defined.has(name)).length;
    const sentence = block.leadIn.split(/[.!?] /).at(-1) ?? "";
    const merits = [
      found > 0,
      block.closed || isBalanced(block.code),
      found,
      !ELISION.test(block.code) && !callsMissing(visible, functions),
      !ASIDE.test(sentence) || ANSWER.test(sentence),
      found > 0 ? 0 : block.code.length,
    ];
    return { block, merits: merits.map(Number) };
  });
  const lead = (a: number[], b: number[]) => a.map((merit, at) => merit - (b[at] ?? 0)).find(Boolean) ?? 0;
  return ranked.reduce((top, next) => (top && lead(top.merits, next.merits) > 0 ? top : next), ranked[0])?.block;
}

/** A block that calls another block's function, and never says what that name is, cannot stand alone. */
function callsMissing(visible: string, functions: Set<string>): boolean {
  const known = new Set([...captures(visible, /\bfn\s+(\w+)/g), ...captures(visible, /\b(\w+)\b(?!\()/g)]);
  return captures(visible, /(?<![\w.:])(\w+)\(/g).some((name) => functions.has(name) && !known.has(name));
}

function captures(text: string, pattern: RegExp): string[] {
  return Array.from(text.matchAll(pattern), (match) => match[1] ?? "");
}
