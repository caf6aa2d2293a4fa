import { z } from "zod";
import type { Finding } from "../../domain/measures/idiomaticity.ts";
import { excerpt } from "../../domain/text/excerpt.ts";
import type { Paths } from "../../sandbox/sandbox.ts";
import { scrub, textOf } from "../tool.ts";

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

export interface Complaint {
  errors: string;
  codes: string[];
}

export function compilerErrors(stderr: Uint8Array, abnormalEnd: string | undefined, paths: Paths): Complaint {
  const { diagnostics, rest } = readDiagnostics(stderr);
  const errors = diagnostics.filter(({ level }) => level.startsWith("error"));
  const parts = abnormalEnd ? [`The compiler ${abnormalEnd}.`] : [];
  parts.push(...errors.slice(0, 20).map(({ rendered }) => excerpt(scrub(rendered, paths).trimEnd(), 3000)));
  if (errors.length > 20) parts.push(`… and ${errors.length - 20} more errors.`);
  if (parts.length === 0) parts.push(scrub(rest, paths) || "The compiler left no binary, or one that is too large.");
  const codes = errors.flatMap(({ code }) => code?.code ?? []);
  return { errors: excerpt(parts.join("\n\n"), 12_000), codes: [...new Set(codes)] };
}

export function findingsOf(stderr: Uint8Array): Finding[] {
  const warnings = readDiagnostics(stderr).diagnostics.filter(({ level }) => level === "warning");
  // Cargo shows a diagnostic once, however often the compiler gives it.
  return [...new Map(warnings.map((warning) => [warning.rendered, warning])).values()].map((warning) => ({
    lint: warning.code?.code ?? "warning",
    message: warning.message,
    line: warning.spans.find((span) => span.is_primary)?.line_start ?? 0,
    suppressed: false,
  }));
}
