import { z } from "zod";
import { textOf } from "../tool.ts";

const Diagnostic = z.object({
  level: z.string(),
  message: z.string(),
  code: z.object({ code: z.string() }).nullable(),
  spans: z.array(z.object({ line_start: z.number(), is_primary: z.boolean() })),
  rendered: z.string(),
});
export type Diagnostic = z.infer<typeof Diagnostic>;

const SUMMARY = /^(aborting due to|\d+ warnings? emitted|For more information about|Some errors have detailed)/;

/** Reads `--error-format=json`, less the closing summary. `rest` is whatever else was printed, as by a crash. */
export function readDiagnostics(stderr: Uint8Array): { diagnostics: Diagnostic[]; rest: string } {
  const diagnostics: Diagnostic[] = [];
  let rest = "";
  for (const line of textOf(stderr).split("\n")) {
    const diagnostic = parse(line);
    if (!diagnostic) rest += `${line}\n`;
    else if (diagnostic.spans.length > 0 || !SUMMARY.test(diagnostic.message)) diagnostics.push(diagnostic);
  }
  return { diagnostics, rest: rest.trim() };
}

function parse(line: string): Diagnostic | undefined {
  try {
    return Diagnostic.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}
