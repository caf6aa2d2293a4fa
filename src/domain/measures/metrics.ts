/** Measures that are one number each. Every form of the report shows whichever it finds, under its name. */
import { z } from "zod";

/** Of one success. `value` is null where `not_measured` says why. */
export const Metrics = z.record(
  z.string(),
  z.object({ value: z.number().nullable(), not_measured: z.string().optional() }),
);
export type Metrics = z.infer<typeof Metrics>;

/** Of one model. `count` is the successes that the mean covers. */
export const MetricMeans = z.record(z.string(), z.object({ mean: z.number().nullable(), count: z.number().int() }));
export type MetricMeans = z.infer<typeof MetricMeans>;
