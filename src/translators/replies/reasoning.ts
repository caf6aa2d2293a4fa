/** Takes the reasoning out of a reply, and the wrappers off its answer. */
import { findMarkers, type Marker } from "./find-markers.ts";

export interface AnswerText {
  text: string;
  endsInReasoning: boolean;
}

export function withoutReasoning(reply: string): AnswerText {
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
