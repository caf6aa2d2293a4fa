import { type Finding, idiomaticity } from "../../domain/measures/idiomaticity.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import type { Caps } from "../../domain/settings.ts";
import { blank } from "../../domain/text/rust-text.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { readDiagnostics } from "../build/diagnostics.ts";
import { complaintOf, runCompiler, type Unit } from "../build/rustc.ts";
import { inThreadIfLarge } from "../threads/threads.ts";

/** `cargo clippy -- -W clippy::all`, with lints that deny capped to warnings so that they count and stop nothing. */
const CLIPPY = ["--emit=metadata", "-W", "clippy::all", "--cap-lints", "warn"];

const COMPLEXITY = "clippy::cognitive_complexity";
/** Code that turns this lint on, or gives it a limit, would score differently if we did so too. */
const NAMES_COMPLEXITY = /(cognitive|cyclomatic)_complexity|\bclippy\s*::\s*(restriction|nursery)\b/;

/** All that clippy found, however long the list and whatever the code silenced. */
export interface Lints {
  findings: Finding[];
  /** The cognitive complexity of each function. */
  complexities: number[];
  /** Why these may not be all. */
  incomplete?: string;
}

export async function scoreIdiom(
  box: Box,
  caps: Caps,
  unit: Unit,
  code: string,
): Promise<{ score: ScoreRecord; lints: Lints }> {
  const mayMeasure = !unit.files.some(
    ({ path, content }) =>
      path.endsWith("clippy.toml") || (path.endsWith(".rs") && NAMES_COMPLEXITY.test(String(content))),
  );
  const asWritten = await lint(box, caps, unit, mayMeasure);
  if (asWritten.incomplete) return { score: { unscored: asWritten.incomplete, findings: [] }, lints: asWritten };

  const unsilence = (source: string) => inThreadIfLarge(box, source.length, withoutSilencers, source);
  const files = await Promise.all(
    unit.files.map(async (file) =>
      file.path.endsWith(".rs") ? { ...file, content: await unsilence(String(file.content)) } : file,
    ),
  );
  const silences = files.some(
    (file, index) => file.path.endsWith(".rs") && file.content !== String(unit.files[index]?.content),
  );
  const unsilenced = silences || !mayMeasure ? await lint(box, caps, { ...unit, files }, true) : asWritten;
  const seen = new Set(asWritten.findings.map(({ lint, line }) => `${lint} ${line}`));
  const hidden = unsilenced.findings.filter(({ lint, line }) => !seen.has(`${lint} ${line}`));
  const findings = [...asWritten.findings, ...hidden.map((finding) => ({ ...finding, suppressed: true }))];
  return { score: { idiomaticity: idiomaticity(code, findings), findings: findings.slice(0, 500) }, lints: unsilenced };
}

/** With a limit of 0, clippy gives every function's complexity as a warning. Those are no findings. */
async function lint(box: Box, caps: Caps, unit: Unit, measure: boolean): Promise<Lints> {
  const folder = `${box.paths.work}/.clippy`;
  const config = { path: `${folder}/clippy.toml`, content: "cognitive-complexity-threshold = 0\n" };
  const measuring = { ...unit, files: [...unit.files, config], env: { ...unit.env, CLIPPY_CONF_DIR: folder } };
  const args = measure ? [...CLIPPY, "--force-warn", COMPLEXITY] : CLIPPY;
  const result = await runCompiler(box, caps, "clippy-driver", measure ? measuring : unit, args);
  const all = await inThreadIfLarge(box, result.stderr.length, findingsOf, result.stderr);
  const isMeasure = ({ lint }: Finding) => measure && lint === COMPLEXITY;
  return {
    findings: all.filter((finding) => !isMeasure(finding)),
    complexities: all.filter(isMeasure).map(({ message }) => Number(/\d+/.exec(message)?.[0] ?? 0)),
    incomplete: result.code === 0 ? undefined : (await complaintOf(result, box, caps)).errors,
  };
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

const SILENCER = /\b(?:allow|expect)\s*\([^()]*\)|\bclippy\b(?!\s*::)|\bclippy\s*::\s*cognitive_complexity\s*=[^\])]*/g;

/**
 * Points each `allow`, `expect` and limit of complexity at a lint that is off anyway, and makes `cfg(clippy)` false.
 * Lines stay put.
 */
export function withoutSilencers(code: string): string {
  const bare = blank(code, "comment", "string");
  let [result, copied] = ["", 0];
  for (const attribute of bare.matchAll(/#\s*!?\s*\[[^[\]]*\]/g)) {
    for (const found of attribute[0].matchAll(SILENCER)) {
      const start = attribute.index + found.index;
      const lineEnds = found[0].replace(/[^\n]/g, "");
      result += code.slice(copied, start) + (found[0] === "clippy" ? "any()" : `allow(${lineEnds}unused_results)`);
      copied = start + found[0].length;
    }
  }
  return result + code.slice(copied);
}
