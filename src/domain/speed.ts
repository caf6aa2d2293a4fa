import { z } from "zod";

/** The translation over the optimised C, as medians: below 1 is better than the C. */
export const Speed = z.object({ time_ratio: z.number(), memory_ratio: z.number().nullable() });
export type Speed = z.infer<typeof Speed>;
