/** Measures that are plain numbers. */
import { z } from "zod";

/** Of one success, each shown under its name in every form of the report. `value` is null where `not_measured` says why. */
export const Metrics = z.record(
  z.string(),
  z.object({ value: z.number().nullable(), not_measured: z.string().optional() }),
);
export type Metrics = z.infer<typeof Metrics>;

/** Of one model. `count` is the successes that the mean covers. */
export const MetricMeans = z.record(z.string(), z.object({ mean: z.number().nullable(), count: z.number().int() }));
export type MetricMeans = z.infer<typeof MetricMeans>;

/** How much of a program's C its vectors run, by gcov. A pass says nothing about the rest. */
export const Coverage = z.object({
  lines: z.number().describe("The share of the C's lines that the vectors run, from 0 to 1."),
  branches: z.number().describe("The share of its branches that they take; 1 if it has none."),
});
export type Coverage = z.infer<typeof Coverage>;
