import { z } from "zod";

/** How much of a program's C its vectors run, by gcov. A pass says nothing about the rest. */
export const Coverage = z.object({
  lines: z.number().describe("The share of the C's lines that the vectors run, from 0 to 1."),
  branches: z.number().describe("The share of its branches that they take; 1 if it has none."),
});
export type Coverage = z.infer<typeof Coverage>;
