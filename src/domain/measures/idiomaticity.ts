import { z } from "zod";

export const Idiomaticity = z.object({
  score: z.number(),
  unsafe_blocks: z.number().int(),
  raw_pointers: z.number().int(),
  clippy_warnings: z.number().int(),
  /** Further warnings that `#[allow]` or `#[expect]` silenced. They cost the same. */
  suppressed_warnings: z.number().int().optional(),
});
export type Idiomaticity = z.infer<typeof Idiomaticity>;

/** One warning from clippy or the compiler. */
export const Finding = z.object({
  lint: z.string(),
  message: z.string(),
  /** Relative to the project. Absent for a translation of one file. */
  file: z.string().optional(),
  line: z.number(),
  suppressed: z.boolean(),
});
export type Finding = z.infer<typeof Finding>;

const count = (code: string, pattern: RegExp): number => code.match(pattern)?.length ?? 0;

/**
 * llm_translation's score: plain text patterns that also match in comments, and count `as *mut T` twice, once as a type
 * and once as a cast. Unlike there, a silenced warning counts, and so does a pointer to any type.
 */
export function idiomaticity(code: string, findings: Finding[]): Idiomaticity {
  const unsafeBlocks = count(code, /unsafe\s*\{/g);
  const rawPointers = count(code, /\*\s*(?:mut|const)\b/g) + count(code, /\bas\s*\*\s*(?:mut|const)\b/g);
  const suppressed = findings.filter((finding) => finding.suppressed).length;
  const warnings = findings.length - suppressed;
  const penalty = 2 * Math.max(0, unsafeBlocks - 5) + Math.max(0, rawPointers - 10) + 3 * findings.length;
  return {
    score: Math.max(0, 100 - penalty),
    unsafe_blocks: unsafeBlocks,
    raw_pointers: rawPointers,
    clippy_warnings: warnings,
    ...(suppressed > 0 && { suppressed_warnings: suppressed }),
  };
}
