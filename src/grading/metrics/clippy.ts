/** Runs clippy, alone or through cargo, and scores what it finds. */
import { z } from "zod";
import type { File } from "../../domain/files.ts";
import { groupBy } from "../../domain/lists.ts";
import { type Finding, idiomaticity } from "../../domain/measures/idiomaticity.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Box, Placement } from "../../sandbox/sandbox.ts";
import { parseWarnings } from "../build/rustc-diagnostics.ts";
import { readCompileErrors, runCompiler, type RustcUnit } from "../build/rustc.ts";
import { cargoFailure, type Crates, runCargo } from "../cargo/run-cargo.ts";
import { inThreadIfLarge } from "../threads/threads.ts";
import { placed, runTool } from "../tool.ts";
import { withoutSilencers } from "../../domain/text/rust-text.ts";

/** `cargo clippy -- -W clippy::all`, with lints that deny capped to warnings so that they count and stop nothing. */
const CLIPPY = ["-W", "clippy::all", "--cap-lints", "warn"];

const COMPLEXITY = "clippy::cognitive_complexity";
const isComplexity = ({ lint }: Finding): boolean => lint === COMPLEXITY;
/** Code that turns this lint on, or gives it a limit, would score differently if we did so too. */
const NAMES_COMPLEXITY = /(cognitive|cyclomatic)_complexity|\bclippy\s*::\s*(restriction|nursery)\b/;

/** What one run of clippy gave. */
interface ClippyRun {
  findings: Finding[];
  /** The contestant's files that it compiled, each copy once. */
  sources: File[];
  /** Why these may not be all. */
  incomplete?: string;
}

const Counted = z.object({ unsafety: z.number(), libc_calls: z.number(), text: z.string() });

/** All that clippy found, however long the list and whatever the code silenced. */
export interface Lints extends ClippyRun {
  /** The cognitive complexity of each function. */
  complexities: number[];
  counts: Omit<z.infer<typeof Counted>, "text">;
}

export interface Linted {
  score: ScoreRecord;
  /** Absent when clippy could not finish. The score's `unscored` says why. */
  lints?: Lints;
}

/** Runs clippy on these files, with further flags, variables, and files outside the crate. */
type RunClippy = (
  files: File[],
  more: { flags: string[]; env: Record<string, string>; extra: Placement[] },
) => Promise<ClippyRun>;

/** Of a crate that rustc builds alone. */
export function lintUnit(box: Box, unit: RustcUnit, given: File[]): Promise<Linted> {
  return scoreWithClippy(box, given, async (files, { flags, env, extra }) => {
    const linted = { ...unit, files: [...placed(files, unit.cwd), ...extra], env: { ...unit.env, ...env } };
    const result = await runCompiler(box, "clippy-driver", linted, ["--emit=metadata", ...flags]);
    return {
      findings: await inThreadIfLarge(box, result.stderr.length, parseWarnings, result.stderr),
      sources: given,
      incomplete: result.code === 0 ? undefined : (await readCompileErrors(result, box)).errors,
    };
  });
}

async function scoreWithClippy(box: Box, given: File[], runClippy: RunClippy): Promise<Linted> {
  const isRust = ({ path }: File) => path.endsWith(".rs");
  const mayMeasure = !given.some((file) => isRust(file) && NAMES_COMPLEXITY.test(file.content));
  const asWritten = await lint(box, runClippy, given, mayMeasure);

  const unsilence = (source: string) => inThreadIfLarge(box, source.length, withoutSilencers, source);
  const files = await Promise.all(
    given.map(async (file) => (isRust(file) ? { ...file, content: await unsilence(file.content) } : file)),
  );
  const silences = files.some((file, index) => file.content !== given[index]?.content);
  const unsilenced = silences || !mayMeasure ? await lint(box, runClippy, files, true) : asWritten;
  if (unsilenced.incomplete) return { score: { unscored: unsilenced.incomplete, findings: [] } };

  const placeOf = ({ lint, file, line }: Finding) => `${lint} ${file} ${line}`;
  const seen = new Set(asWritten.findings.map(placeOf));
  const findings = unsilenced.findings.map((finding) => ({ ...finding, suppressed: !seen.has(placeOf(finding)) }));
  const { text, ...counts } = await countInSources(box, unsilenced.sources);
  return {
    score: { idiomaticity: idiomaticity(text, findings), findings: findings.slice(0, 500) },
    lints: { ...unsilenced, counts },
  };
}

/** `text` is all their Rust, less the tests and whatever else `cfg` leaves out. */
async function countInSources(box: Box, sources: File[]): Promise<z.infer<typeof Counted>> {
  const cwd = `${box.paths.work}/crate`;
  const args = ["counts", ...sources.map(({ path }) => `./${path}`)];
  const command = { program: `${box.paths.tools}/unsafety`, args };
  const { code, stdout, stderr } = await runTool(box, { files: placed(sources, cwd), command, cwd });
  if (code !== 0) throw new Error(`The code cannot be counted: ${excerpt(stderr.toString(), 200)}`);
  return Counted.parse(JSON.parse(stdout.toString()));
}

/** With a limit of 0, clippy gives every function's complexity as a warning. Those are no findings. */
async function lint(box: Box, runClippy: RunClippy, files: File[], measure: boolean) {
  const folder = `${box.paths.work}/.clippy`;
  const config = { path: `${folder}/clippy.toml`, content: measure ? "cognitive-complexity-threshold = 0\n" : "" };
  const flags = measure ? [...CLIPPY, "--force-warn", COMPLEXITY] : CLIPPY;
  const { findings, ...rest } = await runClippy(files, { flags, env: { CLIPPY_CONF_DIR: folder }, extra: [config] });
  const isMeasure = (finding: Finding) => measure && isComplexity(finding);
  return {
    findings: findings.filter((finding) => !isMeasure(finding)),
    complexities: findings.filter(isMeasure).map(({ message }) => Number(/\d+/.exec(message)?.[0] ?? 0)),
    ...rest,
  };
}

export interface LintOptions {
  /** Whether a file is the contestant's. */
  isOwn: (path: string) => boolean;
  /** Those that `cargo build` had. */
  args: string[];
  /** The project as the task gave it. What clippy finds there, as in a signature, is not the contestant's doing. */
  imposed?: File[];
}

/** The task fixes that name. */
const CRATE_NAME = /^crate `.*` should have a snake case name/;

export function lintWithCargo(
  box: Box,
  crates: Crates,
  files: File[],
  { isOwn, args, imposed }: LintOptions,
): Promise<Linted> {
  const originals = findOriginalsOfCopies(files);
  const runClippy: RunClippy = async (sources, { flags, env, extra }) => {
    const job = { files: sources, args: ["clippy", ...args, "--", ...flags], env, extra, keepWarnings: true };
    const result = await runCargo(box, crates, job);
    if (result.code !== 0) {
      return { findings: [], sources: [], incomplete: (await cargoFailure(result, box)).errors };
    }
    const found = await inThreadIfLarge(box, result.stdout.length, parseWarnings, result.stdout, true);
    const own = found.filter(({ file, message }) => (file === undefined || isOwn(file)) && !CRATE_NAME.test(message));
    const compiled = new Set(result.compiledFiles.map((path) => originals.get(path) ?? path));
    return {
      findings: withoutThoseOfCopies(own, originals),
      sources: files.filter(({ path }) => compiled.has(path) && isOwn(path)),
    };
  };
  if (!imposed) return scoreWithClippy(box, files, runClippy);

  let ofTheTask: Promise<{ findings: Finding[] }> | undefined;
  return scoreWithClippy(box, files, async (sources, more) => {
    const run = await runClippy(sources, more);
    if (run.findings.every(isComplexity)) return run;
    const { findings } = await (ofTheTask ??= runClippy(withoutLintAttributes(imposed), more));
    const excuses = findings.filter((finding) => !isComplexity(finding));
    return { ...run, findings: withoutAsMany(run.findings, excuses) };
  });
}

const withoutLintAttributes = (files: File[]): File[] =>
  files.map((file) => (file.path.endsWith(".rs") ? { ...file, content: withoutSilencers(file.content) } : file));

/** Each excuse cancels one finding of its lint, message and file. Lines move as the bodies are filled in. */
function withoutAsMany(findings: Finding[], excuses: Finding[]): Finding[] {
  const kind = ({ lint, message, file }: Finding) => JSON.stringify([lint, message, file]);
  const unused = groupBy(excuses, kind);
  return findings.filter((finding) => !unused.get(kind(finding))?.pop());
}

/** From the path of each copy to that of its original. CRAT copies all sources into `crates/<library>/`. */
function findOriginalsOfCopies(files: File[]): Map<string, string> {
  const inItsCrate = ({ path }: File) => path.replace(/^crates\/[^/]+\//, "");
  const shortestFirst = files.toSorted((a, b) => a.path.length - b.path.length);
  const namesakes = [...groupBy(shortestFirst, inItsCrate).values()];
  const alike = namesakes.flatMap((some) => [...groupBy(some, ({ content }) => content).values()]);
  return new Map(alike.flatMap(([original, ...copies]) => copies.map(({ path }) => [path, original?.path ?? path])));
}

/** A finding in a copy of a file stands only if that file, which may not even be compiled, has none like it. */
function withoutThoseOfCopies(findings: Finding[], originals: Map<string, string>): Finding[] {
  const firstFile = new Map<string, string>();
  return findings.flatMap((finding) => {
    if (finding.file === undefined) return finding;
    const shown = { ...finding, file: originals.get(finding.file) ?? finding.file };
    const key = JSON.stringify(shown);
    if (!firstFile.has(key)) firstFile.set(key, finding.file);
    return firstFile.get(key) === finding.file ? shown : [];
  });
}
