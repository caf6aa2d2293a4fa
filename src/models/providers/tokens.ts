import { z } from "zod";

/** A count from a server. One that is missing or makes no sense is unknown, and costs nobody the reply. */
export const Count = z.number().int().nonnegative().optional().catch(undefined);

/** An object of counts that servers may leave out or send as null. */
export function counts<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.object(shape).optional().catch(undefined);
}

/** Any two give the third. Some servers leave one out, and some count reasoning in the total only. */
export function inputAndOutput(input: number | undefined, output: number | undefined, total = 0) {
  const inputTokens = input ?? (output === undefined ? 0 : total - output);
  // No prompt is empty: zero is how some servers say that they did not count.
  if (inputTokens <= 0) return undefined;
  const outputTokens = total >= inputTokens ? Math.max(output ?? 0, total - inputTokens) : output;
  return { inputTokens, outputTokens };
}

/** Source code runs to about three characters a token. */
export const roughTokens = (text: string): number => Math.ceil(text.length / 3);
