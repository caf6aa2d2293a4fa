/** Ways in which a program's owner lets a translation differ from the C. They fail nothing, and every report lists them. */
import { z } from "zod";
import { excerpt } from "./text/display.ts";
import type { Vector } from "./vector.ts";

const Text = z.string().min(1, "is empty");

export const AcceptedDifference = z
  .strictObject({
    reason: z.string().regex(/\S/, "is empty"),
    /** As a mismatch names it. Without it, any part may differ. */
    part: z
      .string()
      .regex(/^(stdout|stderr|exit code|file .+)$/, 'must be "stdout", "stderr", "exit code" or "file PATH"')
      .optional(),
    /** Only on this vector. */
    vector: Text.optional(),
    /** Only on inputs that have this argument. */
    argument: z.string().optional(),
    /** Only this: where the C prints `c`, a translation may print `rust`. An empty `c` stands for no output at all. */
    c: z.string().optional(),
    rust: z.string().optional(),
  })
  .refine(({ c, rust }) => (c === undefined) === (rust === undefined), "needs both c and rust, or neither")
  .refine(
    ({ part, vector, argument }) => (part ?? vector ?? argument) !== undefined,
    "needs a part, a vector or an argument",
  )
  .refine(({ c, part }) => c === undefined || part?.startsWith("std"), "c and rust are for stdout and stderr only");
export type AcceptedDifference = z.infer<typeof AcceptedDifference>;

/** Whether a part of the answer, which is not as the vector expects, differs only in an accepted way. */
export function isAccepted(
  all: AcceptedDifference[],
  vector: Vector,
  part: string,
  printed: Record<"stdout" | "stderr", Buffer>,
): boolean {
  const accepted = all.filter(
    (difference) =>
      (difference.part === undefined || difference.part === part) &&
      (difference.vector === undefined || difference.vector === vector.name) &&
      (difference.argument === undefined || vector.argv.includes(difference.argument)),
  );
  if (accepted.length === 0) return false;
  if (accepted.some(({ c }) => c === undefined)) return true;
  if ((part !== "stdout" && part !== "stderr") || vector[part].isRegex) return false;
  const { pattern, base64 } = vector[part];
  const expected = base64 === undefined ? Buffer.from(pattern) : Buffer.from(base64, "base64");
  if (expected.length === 0)
    return accepted.some(({ c, rust = "" }) => c === "" && printed[part].equals(Buffer.from(rust)));
  return differsOnlyBySwaps(expected, printed[part], accepted);
}

/** Whether `actual` is `expected`, with any of the C's texts in it replaced by its accepted form. */
function differsOnlyBySwaps(expected: Buffer, actual: Buffer, accepted: AcceptedDifference[]): boolean {
  const swaps = accepted.flatMap(({ c, rust = "" }) => (c ? { from: Buffer.from(c), to: Buffer.from(rust) } : []));
  const holds = (whole: Buffer, at: number, part: Buffer) => whole.subarray(at, at + part.length).equals(part);
  // For each position in the expected output, the positions in the actual one up to which the two can agree.
  const agreeing = new Map([[0, new Set([0])]]);
  const note = (at: number, actualAt: number) =>
    agreeing.set(at, (agreeing.get(at) ?? new Set<number>()).add(actualAt));
  for (let at = 0; at < expected.length && agreeing.size > 0; at++) {
    const here = swaps.filter(({ from }) => from[0] === expected[at] && holds(expected, at, from));
    for (const actualAt of agreeing.get(at) ?? []) {
      if (actual[actualAt] === expected[at]) note(at + 1, actualAt + 1);
      for (const { from, to } of here) if (holds(actual, actualAt, to)) note(at + from.length, actualAt + to.length);
    }
    agreeing.delete(at);
  }
  return agreeing.get(expected.length)?.has(actual.length) ?? false;
}

const quote = (text = "") => JSON.stringify(excerpt(text, 100));

/** On one line, such as `stderr may have "received" for "recieved" (a typo in the C)`. */
export function describeAccepted({ reason, part, vector, argument, c, rust }: AcceptedDifference): string {
  const what = c === undefined ? "may differ" : `may have ${quote(rust)} for ${quote(c)}`;
  const where = [vector && `on ${vector}`, argument !== undefined && `with the argument ${JSON.stringify(argument)}`];
  return [part ?? "anything", what, ...where, `(${reason.trim().replace(/\s+/g, " ")})`].filter(Boolean).join(" ");
}
