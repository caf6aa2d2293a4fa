import { z } from "zod";
import { Mismatch } from "./vector.ts";

/** How a success fared against the C on inputs that are in no vector. */
export const Differential = z.object({
  compared: z.number().int(),
  diverged: z.number().int(),
  /** The smallest input that diverged: on one line, as the text of a vector with the C's answer, and what differed. */
  smallest: z.object({ input: z.string(), vector: z.string(), mismatches: z.array(Mismatch) }).optional(),
});
export type Differential = z.infer<typeof Differential>;
