import type { File } from "../../domain/files.ts";
import { groupBy } from "../../domain/lists.ts";
import type { Finding } from "../../domain/measures/idiomaticity.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { parseWarnings } from "../build/diagnostics.ts";
import { isComplexity, type Linted, type RunClippy, scoreWithClippy } from "../metrics/clippy.ts";
import { withoutSilencers } from "../metrics/silencers.ts";
import { inThreadIfLarge } from "../threads/threads.ts";
import { cargoFailure, type Crates, runCargo } from "./run-cargo.ts";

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
  caps: Caps,
  crates: Crates,
  files: File[],
  { isOwn, args, imposed }: LintOptions,
): Promise<Linted> {
  const originals = findOriginalsOfCopies(files);
  const runClippy: RunClippy = async (sources, { flags, env, extra }) => {
    const job = { files: sources, args: ["clippy", ...args, "--", ...flags], env, extra, keepWarnings: true };
    const result = await runCargo(box, caps, crates, job);
    if (result.code !== 0) {
      return { findings: [], sources: [], incomplete: (await cargoFailure(result, box, caps)).errors };
    }
    const found = await inThreadIfLarge(box, result.stdout.length, parseWarnings, result.stdout, true);
    const own = found.filter(({ file, message }) => (file === undefined || isOwn(file)) && !CRATE_NAME.test(message));
    const compiled = new Set(result.compiledFiles.map((path) => originals.get(path) ?? path));
    return {
      findings: withoutThoseOfCopies(own, originals),
      sources: files.filter(({ path }) => compiled.has(path) && isOwn(path)),
    };
  };
  if (!imposed) return scoreWithClippy(box, caps, files, runClippy);

  let ofTheTask: Promise<{ findings: Finding[] }> | undefined;
  return scoreWithClippy(box, caps, files, async (sources, more) => {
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
