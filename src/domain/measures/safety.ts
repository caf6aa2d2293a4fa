import { z } from "zod";

const Count = z.number().int();

/** Measures from a parse, which comments, strings and `#[allow]` do not move. docs/beyond-vectors.md defines them. */
export const Safety = z.object({
  safe_share: z.number().optional().describe("From 0 to 1: the share of the translation that is safe Rust."),
  /** The corpus programme's measure. */
  unsafety: Count,
  unsafe_outside_boundary: Count,
  libc_calls: Count,
  naming_warnings: Count,
  rustc_warnings: Count,
  clippy_groups: z.record(z.string(), Count),
  max_cognitive_complexity: Count,
  /** Whether rustfmt would leave the file as it is; null if it could not say. */
  rustfmt_clean: z.boolean().nullable(),
});
export type Safety = z.infer<typeof Safety>;
