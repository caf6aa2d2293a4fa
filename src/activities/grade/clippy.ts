import { type Finding, idiomaticity } from "../../domain/idiomaticity.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import { blank } from "../../domain/rust-text.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box } from "../sandbox/sandbox.ts";
import { readDiagnostics } from "./diagnostics.ts";
import { complaintOf, runCompiler, type Unit } from "./rustc.ts";

/** `cargo clippy -- -W clippy::all`, with lints that deny capped to warnings so that they count and stop nothing. */
const CLIPPY = ["--emit=metadata", "-W", "clippy::all", "--cap-lints", "warn"];

export async function scoreIdiom(box: Box, caps: Caps, unit: Unit, code: string): Promise<ScoreRecord> {
  const result = await runCompiler(box, caps, "clippy-driver", unit, CLIPPY);
  if (result.code !== 0) return { unscored: complaintOf(result, box, caps).errors, findings: [] };

  const findings = findingsOf(result.stderr);
  const files = unit.files.map((file) =>
    file.path.endsWith(".rs") ? { ...file, content: withoutSilencers(String(file.content)) } : file,
  );
  if (files.some((file, index) => String(file.content) !== String(unit.files[index]?.content))) {
    const unsilenced = await runCompiler(box, caps, "clippy-driver", { ...unit, files }, CLIPPY);
    const seen = new Set(findings.map(({ lint, line }) => `${lint} ${line}`));
    const hidden = findingsOf(unsilenced.stderr).filter(({ lint, line }) => !seen.has(`${lint} ${line}`));
    findings.push(...hidden.map((finding) => ({ ...finding, suppressed: true })));
  }
  return { idiomaticity: idiomaticity(code, findings), findings: findings.slice(0, 500) };
}

function findingsOf(stderr: Buffer): Finding[] {
  const warnings = readDiagnostics(stderr).diagnostics.filter(({ level }) => level === "warning");
  // Cargo shows a diagnostic once, however often the compiler gives it.
  return [...new Map(warnings.map((warning) => [warning.rendered, warning])).values()].map((warning) => ({
    lint: warning.code?.code ?? "warning",
    message: warning.message,
    line: warning.spans.find((span) => span.is_primary)?.line_start ?? 0,
    suppressed: false,
  }));
}

/** Points each `allow` and `expect` at a lint that is off anyway, and makes `cfg(clippy)` false. Lines stay put. */
export function withoutSilencers(code: string): string {
  const bare = blank(code, "comment", "string");
  let [result, copied] = ["", 0];
  for (const attribute of bare.matchAll(/#\s*!?\s*\[[^[\]]*\]/g)) {
    for (const found of attribute[0].matchAll(/\b(?:allow|expect)\s*\([^()]*\)|\bclippy\b(?!\s*::)/g)) {
      const start = attribute.index + found.index;
      const lineEnds = found[0].replace(/[^\n]/g, "");
      result += code.slice(copied, start) + (found[0] === "clippy" ? "any()" : `allow(${lineEnds}unused_results)`);
      copied = start + found[0].length;
    }
  }
  return result + code.slice(copied);
}
