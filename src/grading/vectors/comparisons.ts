/** Compares streams and states with what a vector expects. It all takes plain data, so a thread can run it. */
import { isUtf8 } from "node:buffer";
import { z } from "zod";
import { BrokenProgram } from "../../domain/fault.ts";
import { commonPrefixLength } from "../../domain/lists.ts";
import type { Rules } from "../../domain/program.ts";
import { excerpt, excerptDifference } from "../../domain/text/display.ts";
import { legibleBytes, NOT_UTF8 } from "../../domain/text/encoding.ts";
import { type ExpectedStream, isSomething, type Mismatch } from "../../domain/vector.ts";
import type { Paths } from "../../sandbox/sandbox.ts";
import { matchesStream } from "../regex/pattern.ts";
import { decodeUtf8, scrub } from "../tool.ts";
import { compareState, type StateComparison } from "./state.ts";

export function compareStream(
  what: "stdout" | "stderr",
  expected: ExpectedStream,
  actual: Uint8Array,
  rules: Rules,
  paths: Paths,
): Mismatch[] {
  const readable = () => {
    const text = legibleBytes(actual);
    return what === "stderr" ? scrub(text, paths) : text;
  };
  try {
    if (matchesStream(expected, actual, rules)) return [];
  } catch (error) {
    // The regex is usable, so it is this output that it cannot get through. That is no evidence of a match.
    if (!(error instanceof BrokenProgram)) throw error;
    return [{ what, expected: `a match, but ${error.message}`, actual: excerpt(readable(), 800) }];
  }
  if (isSomething(expected)) return [{ what, expected: "something, in any words", actual: "" }];
  if (expected.base64 && expected.pattern === "") {
    return [{ what, ...showFirstDifference(Buffer.from(expected.base64, "base64"), actual) }];
  }
  const shown = expected.isRegex
    ? { expected: `a match for the regex ${excerpt(expected.pattern, 800)}`, actual: excerpt(readable(), 800) }
    : excerptDifference(expected.pattern, readable());
  const wantsBytes = expected.base64 !== undefined && !isUtf8(Buffer.from(expected.base64, "base64"));
  const marked = (text: string, isBytes: boolean) => (isBytes ? `${NOT_UTF8} ${text}` : text);
  return [{ what, expected: marked(shown.expected, wantsBytes), actual: marked(shown.actual, !isUtf8(actual)) }];
}

/** For a workload's output, which is too long to spell out. */
function showFirstDifference(expected: Uint8Array, actual: Uint8Array) {
  const equal = commonPrefixLength(expected, actual);
  const show = (bytes: Uint8Array) =>
    (equal > 0 ? `[${equal} equal bytes] ` : "") + legibleBytes(bytes.subarray(equal, equal + 40));
  return { expected: show(expected), actual: show(actual) };
}

/** Nothing if the state cannot be read. Only the library can have spoilt what the probe wrote. */
export function compareReportedState(expected: string, actual: string, rules: Rules): StateComparison | undefined {
  try {
    return compareState(expected, actual, rules);
  } catch {
    return undefined;
  }
}

/** The file in which the newer cando2 gives its verdict. */
const CandoReport = z.record(
  z.string(),
  z.object({
    result: z.string(),
    output: z.object({ stdout: z.string(), stderr: z.string() }).optional(),
    wait_status: z.number().optional(),
  }),
);

/** Nothing unless the report has exactly one entry. The library can have written anything there. */
export function onlyReportEntry(content: Uint8Array): z.infer<typeof CandoReport>[string] | undefined {
  try {
    const entries = Object.values(CandoReport.parse(JSON.parse(decodeUtf8(content))));
    return entries.length === 1 ? entries[0] : undefined;
  } catch {
    return undefined;
  }
}
