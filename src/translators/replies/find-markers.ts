/** Finds the markers in a reply, and tells how each stands: a program may itself be about them. */
import { commentsAndStrings } from "../../domain/text/rust-text.ts";
import { type Block, splitAtFences } from "./fences.ts";
import { REASONING_FORMATS, type ReasoningFormat, WRAPPERS } from "./marker-table.ts";
import { isBalanced } from "./rust-syntax.ts";
import { unfencedBlocks } from "./unfenced.ts";

export interface Marker {
  role: "open" | "close" | "wrapper";
  format?: ReasoningFormat;
  start: number;
  end: number;
  /** The text of its line on each side of it. What comes before stops at an earlier marker. */
  before: string;
  after: string;
  /** It stands between a block's two fences, though in no string or comment. */
  isFenced: boolean;
}

const KINDS = [
  ...REASONING_FORMATS.flatMap((format) => [
    { role: "open" as const, format, pattern: format.open },
    { role: "close" as const, format, pattern: format.close },
  ]),
  ...WRAPPERS.map((pattern) => ({ role: "wrapper" as const, format: undefined, pattern })),
];
const ANY_MARKER = new RegExp(KINDS.map(({ pattern }) => `(${pattern.source})`).join("|"), "g");

/** How far to look on each side of a marker. The bound keeps the time linear. */
const CONTEXT = 200;

/** Leaves out those in quotation marks, and those in a program's strings and comments. */
export function findMarkers(reply: string): Marker[] {
  const matches = [...reply.matchAll(ANY_MARKER)];
  if (matches.length === 0) return [];
  const { literals, fenced } = mapCode(reply, matches);
  const markers: Marker[] = [];
  for (const match of matches) {
    const [start, end] = [match.index, match.index + match[0].length];
    const kind = KINDS.find((_, index) => match[index + 1] !== undefined);
    const from = Math.max(start - CONTEXT, 0);
    const line = lastLineOf(reply.slice(from, start));
    const after = reply.slice(end, end + CONTEXT).split("\n")[0] ?? "";
    if (!kind || literals[start] || isQuoted(line, after)) continue;
    const before = lastLineOf(reply.slice(Math.max(from, markers.at(-1)?.end ?? 0), start));
    markers.push({ role: kind.role, format: kind.format, start, end, before, after, isFenced: fenced[start] === 1 });
  }
  return markers;
}

const lastLineOf = (text: string): string => text.slice(text.lastIndexOf("\n") + 1);

function isQuoted(before: string, after: string): boolean {
  const [left, right] = [before.replace(/`{3,}/g, " "), after.replace(/`{3,}/g, " ")];
  const isInside = (quote: string) => left.split(quote).length % 2 === 0 && right.split(quote).length % 2 === 0;
  return isInside("`") || isInside('"') || (/['"‘“]$/.test(left) && /^['"’”]/.test(right));
}

/** For each position, whether it is in a string or a comment of finished code, and whether it is between two fences. */
function mapCode(reply: string, matches: RegExpExecArray[]): { literals: Uint8Array; fenced: Uint8Array } {
  const { blocks, gaps } = splitAtFences(withMarkersBlanked(reply, matches));
  const literals = new Uint8Array(reply.length);
  const fenced = new Uint8Array(reply.length);
  const isFinished = ({ closed, code }: Block) => closed || isBalanced(code);
  for (const { start, end, closed } of [...blocks, ...gaps.flatMap(unfencedBlocks)].filter(isFinished)) {
    const spans = commentsAndStrings(reply.slice(start, end));
    // A literal that runs past the block's end began at a stray quote.
    for (const span of spans) if (start + span.end < end) literals.fill(1, start + span.start, start + span.end);
    if (closed) fenced.fill(1, start, end);
  }
  return { literals, fenced };
}

/** A marker that touches a fence would hide it, so line ends stand in for such a one. Positions stay as they were. */
function withMarkersBlanked(reply: string, matches: RegExpExecArray[]): string {
  let text = "";
  for (const { 0: marker, index } of matches) {
    const touchesFence = ["```", "~~~"].some(
      (fence) => reply.endsWith(fence, index) || reply.startsWith(fence, index + marker.length),
    );
    text += reply.slice(text.length, index) + (touchesFence ? "\n" : " ").repeat(marker.length);
  }
  return text + reply.slice(text.length);
}
