import { type Finding, idiomaticity } from "../../domain/measures/idiomaticity.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box, Placement } from "../../sandbox/sandbox.ts";
import { findingsOf } from "../build/diagnostics.ts";
import { complaintOf, runCompiler, type Unit } from "../build/rustc.ts";
import { inThreadIfLarge } from "../threads/threads.ts";
import { withoutSilencers } from "./silencers.ts";

/** `cargo clippy -- -W clippy::all`, with lints that deny capped to warnings so that they count and stop nothing. */
const CLIPPY = ["-W", "clippy::all", "--cap-lints", "warn"];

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
  /** The files that clippy read, if that may not be all of them. */
  compiledFiles?: string[];
}

type Source = Pick<Placement, "path" | "content">;

/** Runs clippy on these files, with further flags, variables, and files outside the crate. */
export type RunClippy<S extends Source> = (
  files: S[],
  more: { flags: string[]; env: Record<string, string>; extra: Placement[] },
) => Promise<Omit<Lints, "complexities">>;

/** Of a crate that rustc builds alone. */
export function scoreIdiom(box: Box, caps: Caps, unit: Unit, code: string) {
  return scoreWithClippy(box, unit.files, code, async (files, { flags, env, extra }) => {
    const linted = { ...unit, files: [...files, ...extra], env: { ...unit.env, ...env } };
    const result = await runCompiler(box, caps, "clippy-driver", linted, ["--emit=metadata", ...flags]);
    return {
      findings: await inThreadIfLarge(box, result.stderr.length, findingsOf, result.stderr),
      incomplete: result.code === 0 ? undefined : (await complaintOf(result, box, caps)).errors,
    };
  });
}

export async function scoreWithClippy<S extends Source>(
  box: Box,
  given: S[],
  code: string,
  runClippy: RunClippy<S>,
): Promise<{ score: ScoreRecord; lints: Lints }> {
  const isRust = ({ path }: S) => path.endsWith(".rs");
  const mayMeasure = !given.some((file) => isRust(file) && NAMES_COMPLEXITY.test(String(file.content)));
  const asWritten = await lint(box, runClippy, given, mayMeasure);
  if (asWritten.incomplete) return { score: { unscored: asWritten.incomplete, findings: [] }, lints: asWritten };

  const unsilence = (source: string) => inThreadIfLarge(box, source.length, withoutSilencers, source);
  const files = await Promise.all(
    given.map(async (file) => (isRust(file) ? { ...file, content: await unsilence(String(file.content)) } : file)),
  );
  const silences = files.some((file, index) => isRust(file) && file.content !== String(given[index]?.content));
  const unsilenced = silences || !mayMeasure ? await lint(box, runClippy, files, true) : asWritten;
  const placeOf = ({ lint, file, line }: Finding) => `${lint} ${file} ${line}`;
  const seen = new Set(asWritten.findings.map(placeOf));
  const hidden = unsilenced.findings.filter((finding) => !seen.has(placeOf(finding)));
  const findings = [...asWritten.findings, ...hidden.map((finding) => ({ ...finding, suppressed: true }))];
  return { score: { idiomaticity: idiomaticity(code, findings), findings: findings.slice(0, 500) }, lints: unsilenced };
}

/** With a limit of 0, clippy gives every function's complexity as a warning. Those are no findings. */
async function lint<S extends Source>(box: Box, runClippy: RunClippy<S>, files: S[], measure: boolean): Promise<Lints> {
  const folder = `${box.paths.work}/.clippy`;
  const config = { path: `${folder}/clippy.toml`, content: measure ? "cognitive-complexity-threshold = 0\n" : "" };
  const flags = measure ? [...CLIPPY, "--force-warn", COMPLEXITY] : CLIPPY;
  const { findings, incomplete } = await runClippy(files, { flags, env: { CLIPPY_CONF_DIR: folder }, extra: [config] });
  const isMeasure = ({ lint }: Finding) => measure && lint === COMPLEXITY;
  return {
    findings: findings.filter((finding) => !isMeasure(finding)),
    complexities: findings.filter(isMeasure).map(({ message }) => Number(/\d+/.exec(message)?.[0] ?? 0)),
    incomplete,
  };
}
