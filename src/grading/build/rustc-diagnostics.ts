import { posix } from "node:path";
import { z } from "zod";
import type { Finding } from "../../domain/measures/idiomaticity.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Paths } from "../../sandbox/sandbox.ts";
import { decodeUtf8, scrub } from "../tool.ts";

const SourceSpan = z.object({
  file_name: z.string(),
  line_start: z.number(),
  is_primary: z.boolean(),
  /** Where the macro was called that this is part of. */
  get expansion() {
    return z.object({ span: SourceSpan }).nullish();
  },
});
type SourceSpan = z.infer<typeof SourceSpan>;

const Diagnostic = z.object({
  level: z.string(),
  message: z.string(),
  code: z.object({ code: z.string() }).nullable(),
  spans: z.array(SourceSpan),
  rendered: z.string(),
});
type Diagnostic = z.infer<typeof Diagnostic>;

const SUMMARY = /^(aborting due to|\d+ warnings? emitted|For more information about|Some errors have detailed)/;
const OTHER_NEWS_OF_CARGO = /^\{"reason":"(?!compiler-message")/;
const FromCargo = z.object({ reason: z.string(), message: z.unknown() });

/** Reads the JSON of rustc or cargo, less the closing summary. `rest` is whatever else was printed, as by a crash. */
function readDiagnostics(stderr: Uint8Array): { diagnostics: Diagnostic[]; rest: string } {
  const diagnostics: Diagnostic[] = [];
  let rest = "";
  for (const line of decodeUtf8(stderr).split("\n")) {
    if (OTHER_NEWS_OF_CARGO.test(line)) continue;
    const diagnostic = parse(line);
    if (!diagnostic) rest += `${line}\n`;
    else if (diagnostic.spans.length > 0 || !SUMMARY.test(diagnostic.message)) diagnostics.push(diagnostic);
  }
  return { diagnostics, rest: rest.trim() };
}

function parse(line: string): Diagnostic | undefined {
  try {
    const json: unknown = JSON.parse(line);
    return Diagnostic.parse(line.startsWith('{"reason"') ? FromCargo.parse(json).message : json);
  } catch {
    return undefined;
  }
}

export interface CompileErrors {
  errors: string;
  codes: string[];
}

export function compilerErrors(stderr: Uint8Array, abnormalEnd: string | undefined, paths: Paths): CompileErrors {
  const { diagnostics, rest } = readDiagnostics(stderr);
  const errors = diagnostics.filter(({ level }) => level.startsWith("error"));
  const parts = abnormalEnd ? [`The compiler ${abnormalEnd}.`] : [];
  parts.push(...errors.slice(0, 20).map(({ rendered }) => excerpt(scrub(rendered, paths).trimEnd(), 3000)));
  if (errors.length > 20) parts.push(`… and ${errors.length - 20} more errors.`);
  if (parts.length === 0) parts.push(scrub(rest, paths) || "The compiler left no binary, or one that is too large.");
  const codes = errors.flatMap(({ code }) => code?.code ?? []);
  return { errors: excerpt(parts.join("\n\n"), 12_000), codes: [...new Set(codes)] };
}

export function parseWarnings(output: Uint8Array, withFiles = false): Finding[] {
  const warnings = readDiagnostics(output).diagnostics.filter(({ level }) => level === "warning");
  // Cargo shows a diagnostic once, however often the compiler gives it.
  return [...new Map(warnings.map((warning) => [warning.rendered, warning])).values()].map((warning) => {
    const primary = warning.spans.find((span) => span.is_primary);
    const span = withFiles ? primary && inOwnFile(primary) : primary;
    return {
      lint: warning.code?.code ?? "warning",
      message: warning.message,
      ...(withFiles && span && { file: posix.normalize(span.file_name) }),
      line: span?.line_start ?? 0,
      suppressed: false,
    };
  });
}

/** A warning inside a macro of another crate belongs to the line that calls it. */
function inOwnFile(span: SourceSpan): SourceSpan {
  return posix.isAbsolute(span.file_name) && span.expansion ? inOwnFile(span.expansion.span) : span;
}
