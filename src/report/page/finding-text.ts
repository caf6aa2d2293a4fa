/** The words of "What went wrong", which the page has with and without its script. */
import { counted, excerpt } from "../../domain/text/display.ts";
import { type Finding, showMismatch } from "../words/findings.ts";
import type { Contents } from "./contents.ts";

/** In characters. The trial itself has more. */
const LONGEST = 300;
const DETAIL_LINES = 2;

export function countFaults({ trials, wrongPasses }: Contents["faulty"]): string {
  const all = `${counted(trials, "trial")} went wrong.`;
  if (wrongPasses === 0) return all;
  return `${all} ${counted(wrongPasses, "passes its", "pass their")} vectors and ${wrongPasses > 1 ? "are" : "is"} wrong all the same.`;
}

interface FindingLine {
  name: string;
  text: string;
  /** What the text should be compared with. */
  other?: string;
}

/** A finding in brief: its input and its first difference, or else the start of what the compiler or server said. */
export function findingLines({ vector, input, mismatches: [first], detail, cause }: Finding): FindingLine[] {
  const lines: FindingLine[] = [];
  if (vector !== undefined) lines.push({ name: "Vector", text: vector });
  if (input !== undefined) lines.push({ name: "Input", text: excerpt(input, LONGEST) });
  if (first) {
    const { what, expected, actual } = showMismatch(first, LONGEST);
    lines.push({ name: `Expected ${what}`, text: expected, other: actual });
    lines.push({ name: `Actual ${what}`, text: actual, other: expected });
  } else if (detail && !cause.includes(detail)) {
    lines.push({ name: "Why", text: excerpt(detail.trim().split("\n", DETAIL_LINES).join("\n"), LONGEST) });
  }
  return lines;
}
