/** Takes the reasoning out of a reply, and the wrappers off its answer. A program may itself be about such markers. */
import { commentsAndStrings } from "../../domain/text/rust-text.ts";
import { findBlocks } from "./code-blocks.ts";
import { REASONING_FORMATS, type ReasoningFormat, WRAPPERS } from "./marker-table.ts";
import { isFinished } from "./rust-syntax.ts";

interface Marker {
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

export function withoutReasoning(reply: string): { text: string; endsInReasoning: boolean } {
  const markers = findMarkers(reply);
  let text = "";
  let from = 0;
  let hasReasoned = false;
  for (const [index, marker] of markers.entries()) {
    if (marker.start < from) continue;
    if (opensReasoning(marker)) {
      text += `${reply.slice(from, marker.start)}\n`;
      const closer = findCloser(index, markers);
      if (!closer) return { text, endsInReasoning: true };
      from = resumeAfter(closer);
      hasReasoned = true;
    } else if (!hasReasoned && closesUnopenedReasoning(marker, reply)) {
      text = "";
      from = resumeAfter(marker);
      hasReasoned = true;
    } else if (bordersOnCode(marker)) {
      text += `${reply.slice(from, marker.start)}\n`;
      from = resumeAfter(marker);
    }
  }
  return { text: text + reply.slice(from), endsInReasoning: false };
}

/** Spaces after a marker would pass for a fence's indentation, which is taken off each line of its code. */
const resumeAfter = ({ end, after }: Marker): number => end + after.length - after.trimStart().length;

function opensReasoning(marker: Marker): boolean {
  if (marker.role !== "open") return false;
  return marker.start === 0 || (marker.before.trim() === "" && !isMentioned(marker));
}

/** Reasoning may speak of its own closing marker, so one that stands clear is preferred to an earlier mention. */
function findCloser(opening: number, markers: Marker[]): Marker | undefined {
  let firstMention: Marker | undefined;
  for (let index = opening + 1; index < markers.length; index++) {
    const marker = markers[index];
    if (!marker || marker.format !== markers[opening]?.format) continue;
    if (firstMention && opensReasoning(marker)) break;
    if (marker.role !== "close") continue;
    if (!isMentioned(marker)) return marker;
    firstMention ??= marker;
  }
  return firstMention;
}

/** Many templates put the opening marker in the prompt. A closing one that no answer follows is a stray. */
function closesUnopenedReasoning(marker: Marker, reply: string): boolean {
  if (marker.role !== "close" || marker.format?.onlyAsPair || isMentioned(marker)) return false;
  return marker.end < reply.trimEnd().length;
}

/** It is part of a sentence, a comment or a listing. */
function isMentioned({ before, after, isFenced }: Marker): boolean {
  return isFenced || /[\w,] $|\($|(^|\s)\/\//.test(before) || /^ [a-z]|^[.,;)]/.test(after);
}

/** Anywhere else it is harmless prose, or code that only looks like a marker, such as `names[THINK]`. */
function bordersOnCode({ before, isFenced }: Marker): boolean {
  return !isFenced && /(^|```|~~~|[};])$/.test(before.trim());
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
function findMarkers(reply: string): Marker[] {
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
  const blocks = findBlocks(withMarkersBlanked(reply, matches));
  const literals = new Uint8Array(reply.length);
  const fenced = new Uint8Array(reply.length);
  for (const { start, end, closed } of [...blocks.fenced, ...blocks.unfenced].filter(isFinished)) {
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
