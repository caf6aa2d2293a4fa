import { z } from "zod";

const Count = z.number().int();

const UnsafeFunction = z.object({
  name: z.string(),
  file: z.string(),
  line: Count,
  size: Count.describe("The expressions of it that the safe share counts."),
  why: z.string().optional(),
});

/** docs/safety.md defines these. The counts from `unsafety` on are absent only if clippy could not finish. */
export const Safety = z.object({
  safe_share: z.number().optional().describe("From 0 to 1: the share of the translation that is safe Rust."),
  unsafe_functions: z.array(UnsafeFunction).optional().describe("The ten largest that lower `safe_share`."),
  unsafe_outside_boundary: Count,
  /** The corpus programme's measure. */
  unsafety: Count.optional(),
  libc_calls: Count.optional(),
  naming_warnings: Count.optional(),
  rustc_warnings: Count.optional(),
  clippy_groups: z.record(z.string(), Count).optional(),
  max_cognitive_complexity: Count.optional(),
  /** Whether rustfmt would leave the file as it is; null if it could not say. */
  rustfmt_clean: z.boolean().nullish(),
});
export type Safety = z.infer<typeof Safety>;
