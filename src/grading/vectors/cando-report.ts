/** The file in which the newer cando2 gives its verdict. */
import { z } from "zod";
import { textOf } from "../tool.ts";

const Report = z.record(
  z.string(),
  z.object({
    result: z.string(),
    output: z.object({ stdout: z.string(), stderr: z.string() }).optional(),
    wait_status: z.number().optional(),
  }),
);

/** Nothing unless the report has exactly one entry. The library can have written anything there. */
export function onlyReportEntry(content: Uint8Array): z.infer<typeof Report>[string] | undefined {
  try {
    const entries = Object.values(Report.parse(JSON.parse(textOf(content))));
    return entries.length === 1 ? entries[0] : undefined;
  } catch {
    return undefined;
  }
}
