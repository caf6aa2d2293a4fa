/** The verdict of `--safe-only`. */
import { excerpt } from "../../domain/text/display.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { type CodeToJudge, judgeFunctions, shownPlace } from "./functions.ts";

const PLACES_SHOWN = 10;

const IN_A_LIBRARY =
  "Only a thin wrapper may be unsafe: a function that the C exports too, which converts its pointers and leaves all " +
  "loops and arithmetic to safe functions.";
const ELSEWHERE = "This task has no C boundary, so it needs none.";

export async function whyUnsafe(box: Box, code: CodeToJudge): Promise<string | undefined> {
  const judged = await judgeFunctions(box, code);
  if (typeof judged === "string") return `It cannot be shown to be free of unsafe code: ${excerpt(judged, 1000)}`;
  const lines = [...new Set(judged.outsideBoundary.map((place) => shownPlace(place).replace(/:\d+$/, "")))];
  if (lines.length === 0) return undefined;
  const more = lines.length > PLACES_SHOWN ? `, and ${lines.length - PLACES_SHOWN} more` : "";
  const rule = code.program.type === "library" ? IN_A_LIBRARY : ELSEWHERE;
  return `It has unsafe code outside the C boundary: \`unsafe\` at ${lines.slice(0, PLACES_SHOWN).join(", ")}${more}. ${rule}`;
}
