import { z } from "zod";
import { Mismatch, Vector } from "../vector.ts";

/** How a success fared against the C on inputs that are in no vector. */
export const Differential = z.object({
  compared: z.number().int(),
  diverged: z.number().int(),
  /** Inputs that the C answers at once, on which the translation still ran out of time or memory when given plenty. */
  hung: z.number().int().optional(),
  /** Inputs on which the translation ran out of time or memory. They are not among those compared. */
  unfinished: z.number().int().optional(),
  /** The smallest input that diverged: on one line, as the text of a vector with the C's answer, and what differed. */
  smallest: z.object({ input: z.string(), vector: z.string(), mismatches: z.array(Mismatch) }).optional(),
});
export type Differential = z.infer<typeof Differential>;

/** A program's new inputs, smallest first, each with the C's answer. `lacking` says why there are none. */
export const NewInputs = z.object({ vectors: z.array(Vector), lacking: z.string().optional() });
export type NewInputs = z.infer<typeof NewInputs>;

/** Agreement on fewer inputs than this would say too little to be reported. */
export const fewestUsable = (wanted: number): number => Math.min(10, Math.ceil(wanted / 2));
