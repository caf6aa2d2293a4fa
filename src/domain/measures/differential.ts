import { z } from "zod";
import { Mismatch, Vector } from "../vector.ts";

/** How a success fared against the C on inputs that are in no vector. */
export const Differential = z.object({
  compared: z.number().int(),
  diverged: z.number().int(),
  /** Inputs that the C answers at once, on which the translation still ran out of time or memory when given plenty. */
  hung: z.number().int().optional(),
  /** Inputs that it did not finish at once, and was not given longer for, having failed already. Not among `compared`. */
  unfinished: z.number().int().optional(),
  /** The program has no new inputs, so those compared are its held-out vectors. */
  held_out: z.literal(true).optional(),
  /** The smallest input that diverged or hung: on one line, as the text of a vector with the C's answer, and what differed. */
  smallest: z.object({ input: z.string(), vector: z.string(), mismatches: z.array(Mismatch) }).optional(),
});
export type Differential = z.infer<typeof Differential>;

/** A program's new inputs, smallest first, each with the C's answer. */
export const NewInputs = z.object({
  vectors: z.array(Vector),
  /** Why there are none. */
  lacking: z.string().optional(),
  /** The time in which a translation should answer each, if the C is so slow that it is more than the usual. */
  limitSecs: z.number().optional(),
});
export type NewInputs = z.infer<typeof NewInputs>;
