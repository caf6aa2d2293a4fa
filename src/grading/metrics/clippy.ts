import { type Finding, idiomaticity } from "../../domain/measures/idiomaticity.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { findingsOf } from "../build/diagnostics.ts";
import { complaintOf, runCompiler, type Unit } from "../build/rustc.ts";
import { inThreadIfLarge } from "../threads/threads.ts";
import { withoutSilencers } from "./silencers.ts";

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

export interface Linted {
  score: ScoreRecord;
  /** Absent when clippy was not even run. The score's `unscored` says why. */
  lints?: Lints;
}

export async function scoreIdiom(box: Box, caps: Caps, unit: Unit, code: string): Promise<Required<Linted>> {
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
