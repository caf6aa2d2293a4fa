/** Which functions of a translation are safe, in the compiler's view. images/unsafety/src/share/ has the rules. */
import { quote } from "shlex";
import { z } from "zod";
import { symbolNames } from "../../domain/drop-in.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Box, Paths } from "../../sandbox/sandbox.ts";
import type { AttemptToGrade } from "../attempt.ts";
import { AS_STABLE, type Inspection } from "../build/rustc.ts";
import type { Builder } from "../builders/builder.ts";

/** A file, line and column at which an expression begins. The file's path starts with the folder of the build. */
const Place = z.string();

const JudgedFunction = z.object({
  name: z.string(),
  file: z.string(),
  line: z.number(),
  /** Null if it is safe. */
  whyUnsafe: z.string().nullable(),
  places: z.array(Place),
});
export type JudgedFunction = z.infer<typeof JudgedFunction>;

const JudgedCode = z.object({
  /** Without the thin wrappers, which count for nothing. */
  functions: z.array(JudgedFunction),
  outsideBoundary: z.array(Place),
  hasDebugAssertions: z.boolean(),
});
type JudgedCode = z.infer<typeof JudgedCode>;

/** Code with none of these has no unsafe operation and no raw pointer. */
const MAY_BE_UNSAFE = /unsafe|ptr|_raw|\braw\b|\*\s*(const|mut)\b|NonNull|asm|link_section|libc::/i;

/** The judgement, or why there is none. */
export async function judgeFunctions(
  box: Box,
  builder: Builder,
  attempt: AttemptToGrade,
): Promise<JudgedCode | string> {
  const { submission, program } = attempt;
  if (![...submission.files, ...(builder.scripts?.files ?? [])].some(({ content }) => MAY_BE_UNSAFE.test(content))) {
    return { functions: [], outsideBoundary: [], hasDebugAssertions: false };
  }
  const inspected = await builder.inspect(box, mirInspection(box.paths, interfaceSymbols(builder, attempt)));
  if (inspected.errors !== undefined) return inspected.errors;
  const judged = JudgedCode.parse(JSON.parse(String(inspected.findings.get("functions"))));
  const support = program.type === "crate" ? program.crate.support : [];
  const isOwn = (place: string) => !support.some(({ path }) => shownPlace(place).startsWith(`${path}:`));
  return {
    ...judged,
    functions: judged.functions.filter(({ file }) => isOwn(`${file}:`)),
    outsideBoundary: judged.outsideBoundary.filter(isOwn),
  };
}

/** As the contestant knows the file. */
export const shownPlace = (place: string): string => place.slice(place.indexOf("/") + 1);

function mirInspection({ tools, work, tmp }: Paths, symbols: string[]): Inspection {
  const unsafety = (...args: string[]) => [`${tools}/unsafety`, ...args].map(quote).join(" ");
  const dumps = `${tmp}/mir`;
  return {
    eachCrate: `${unsafety("dump", dumps)} "$@" ${AS_STABLE} > /dev/null`,
    afterwards: `${unsafety("functions", dumps, work, symbols.join(","))} > "$FINDINGS/functions"`,
  };
}

/** The functions whose raw pointers the task imposes. Nothing calls into an executable, so it has none. */
function interfaceSymbols(builder: Builder, { program, check }: AttemptToGrade): string[] {
  switch (program.type) {
    case "executable":
      return [];
    case "library":
      return [...program.runner.symbols, ...(check?.exports ?? [])];
    case "drop-in":
      return symbolNames(program.library, "function");
    case "crate":
      return builder.stubsWithPointers ?? [];
  }
}

const PLACES_SHOWN = 10;

const IN_A_LIBRARY =
  "Only a thin wrapper may be unsafe: a function that the C exports too, which converts its pointers and leaves all " +
  "loops and arithmetic to safe functions.";
const ELSEWHERE = "This task has no C boundary, so it needs none.";

/** The verdict of `--safe-only`. */
export async function whyUnsafe(attempt: AttemptToGrade): Promise<string | undefined> {
  const builder = await attempt.builder();
  const judged = await attempt.withBox(
    (box) => judgeFunctions(box, builder, attempt),
    (found) => typeof found !== "string" && found.outsideBoundary.length === 0,
  );
  if (typeof judged === "string") return `It cannot be shown to be free of unsafe code: ${excerpt(judged, 1000)}`;
  const lines = [...new Set(judged.outsideBoundary.map((place) => shownPlace(place).replace(/:\d+$/, "")))];
  if (lines.length === 0) return undefined;
  const more = lines.length > PLACES_SHOWN ? `, and ${lines.length - PLACES_SHOWN} more` : "";
  const rule = ["library", "drop-in"].includes(attempt.program.type) ? IN_A_LIBRARY : ELSEWHERE;
  return `It has unsafe code outside the C boundary: \`unsafe\` at ${lines.slice(0, PLACES_SHOWN).join(", ")}${more}. ${rule}`;
}
