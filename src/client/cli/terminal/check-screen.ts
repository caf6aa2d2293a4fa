/** What `bench check` prints. */
import type { SavedFinding } from "../../../check/findings.ts";
import { verdictOn } from "../../../check/verdict.ts";
import type { TranslationResult } from "../../../domain/result.ts";
import { counted, excerpt, listFirst } from "../../../domain/text/display.ts";
import { evidenceLines } from "../../../report/words/findings.ts";
import { ratioText, timedText } from "../../../report/words/measures.ts";
import { percent } from "../../../report/words/numbers.ts";

export interface CheckScreen {
  result: TranslationResult;
  /** What the C is called. */
  original: string;
  /** `repeat` is a command line. */
  findings: (SavedFinding & { repeat: string })[];
  /** Whether only one vector was tried. */
  isRepeat: boolean;
  accepted: string[];
  /** What no port is held to, and what makes the vectors weak. */
  notes: string[];
}

const MOST_FINDINGS = 3;
const MOST_NAMES = 12;
const MOST_UNSAFE = 5;
const WIDTH = 120;

export function checkScreen(screen: CheckScreen): string {
  const { result, findings } = screen;
  const more = findings.length > MOST_FINDINGS ? ["--format json has the other findings."] : [];
  const errors = result.failure_kind === "interface" ? undefined : result.last_build_error;
  const blocks = [
    [headline(screen)],
    errors === undefined ? [] : [errors.trimEnd()],
    ...findings.slice(0, MOST_FINDINGS).map(findingLines),
    more,
    factLines(screen),
  ];
  const texts = blocks.filter((lines) => lines.length > 0).map((lines) => `${lines.join("\n")}\n`);
  return texts.join("\n");
}

function headline({ result, original, isRepeat }: CheckScreen): string {
  const { model: port, test_vectors: vectors, differential, unverifiable } = result;
  const all = isRepeat ? "this vector" : counted(vectors?.total ?? 0, "vector");
  switch (verdictOn(result)) {
    case "verified":
      return `VERIFIED: ${port} matches ${original} on ${all} and ${counted((differential?.compared ?? 0) + (differential?.searched ?? 0), "new input")}.`;
    case "passes":
      return `PASSES: ${port} matches ${original} on ${all}. No new input was tried${unverifiable && !isRepeat ? `: ${unverifiable}` : ""}.`;
    case "not verified":
      return `NOT VERIFIED: ${port}: ${whyNotVerified(result)}.`;
    case "none": {
      const reasons = Object.values(result.not_measured ?? {});
      const failure = result.error ?? result.why_not_verified ?? result.not_measured?.safety ?? reasons.join("; ");
      return `NO VERDICT on ${port}, through no fault of the port's: ${failure}`;
    }
  }
}

function whyNotVerified(result: TranslationResult): string {
  const { failure_kind, why_not_verified, symbols, test_vectors: vectors, workload_failure } = result;
  if (failure_kind === "build") return "it does not build";
  if (failure_kind === "forbidden") return "what runs is not all its own Rust";
  if (failure_kind === "interface") return `it lacks ${counted(symbols?.missing.length ?? 0, "public symbol")}`;
  if (why_not_verified !== undefined) return excerpt(why_not_verified, 300);
  if (workload_failure) return `it ${workload_failure.what}`;
  return `it fails ${vectors?.failed} of ${counted(vectors?.total ?? 0, "vector")}`;
}

const row = (label: string, text: string) => `${label.padEnd(12)}${text}`;

function findingLines({ kind, title, input, mismatches, repeat }: CheckScreen["findings"][number]): string[] {
  const heading = {
    vector: `Fails ${title}`,
    "new input": `Differs on a new input`,
    "memory error": `Memory error: ${title}`,
  };
  const evidence = evidenceLines({ input, mismatches }, { longest: WIDTH, mismatches: 2 });
  return [heading[kind], ...evidence.map((line) => `  ${line}`), row("  repeat", repeat)];
}

function factLines({ result, accepted, notes, isRepeat }: CheckScreen): string[] {
  const { built, test_vectors: vectors, differential, memory_errors: memory, symbols, coverage } = result;
  const names = (some: string[]) => listFirst(some, MOST_NAMES) || "none";
  const leftOut = vectors?.skipped ? `; ${vectors.skipped} left out, as the C's answer is not settled` : "";
  const hung = differential?.hung ? ", and it hangs on one" : "";
  const searched = differential?.searched ? `, and ${differential.searched} more from a search of the port` : "";
  const isInterfaceKnown = built || result.failure_kind === "interface";
  const rows: [string, string | false | undefined][] = [
    ["Vectors", built && vectors && `${vectors.passed} of ${vectors.total} pass${leftOut}`],
    [
      "New inputs",
      differential &&
        `${differential.compared - differential.diverged} of ${differential.compared} match${searched}${hung}`,
    ],
    [
      "Sanitizer",
      memory && (memory.length > 0 ? counted(memory.length, "kind of error", "kinds of error") : "no memory error"),
    ],
    ["Missing", isInterfaceKnown && symbols && names(symbols.missing)],
    ["Unreached", !isRepeat && symbols?.unreached && names(symbols.unreached)],
    [
      "Coverage",
      !isRepeat &&
        coverage &&
        `${percent(coverage.lines)} of the C's lines and ${percent(coverage.branches)} of its branches, by the vectors`,
    ],
    ...(built && !isRepeat ? [...safetyRows(result), ...speedRows(result)] : []),
    ...accepted.map((text): [string, string] => ["Accepted", text]),
    ...(isRepeat ? [] : notes).map((text): [string, string] => ["Note", text]),
  ];
  return rows.flatMap(([label, text]) => (text ? row(label, text) : []));
}

function safetyRows({ safety, not_measured: why = {} }: TranslationResult): [string, string][] {
  const largest = (safety?.unsafe_functions ?? []).slice(0, MOST_UNSAFE);
  return [
    ["Safe share", safety?.safe_share === undefined ? `not measured: ${why.safety}` : percent(safety.safe_share)],
    ...largest.map(({ name, file, line, size }, index): [string, string] => [
      index === 0 ? "Unsafe" : "",
      `${name} (${file}:${line}, ${counted(size, "expression")})`,
    ]),
  ];
}

function speedRows({ speed, startup, metrics, not_measured: why = {} }: TranslationResult): [string, string][] {
  const instructions = metrics?.instruction_ratio?.value;
  const count: [string, string][] =
    instructions && !speed ? [["Counted", `${ratioText(instructions)} the C's instructions`]] : [];
  const timed = speed ?? startup;
  if (!timed) return [["Time", `not measured: ${why.fast}`], ...count];
  const { time_ratio, time_spread, memory_ratio, memory_spread, c_secs = 0, c_peak_kb = 0 } = timed;
  const time = `${ratioText(time_ratio, time_spread)} the C's ${Number((1000 * c_secs).toPrecision(3))} ms of CPU`;
  const memory = `${ratioText(memory_ratio, memory_spread)} the C's peak of ${(c_peak_kb / 1024).toFixed(1)} MiB`;
  return [
    speed ? ["Time", time] : ["Start-up", `${time}. No run is long enough to show its speed: give one with --workload`],
    ["Memory", memory_ratio === null ? "not measured" : memory],
    ["Timed on", timedText(timed) ?? ""],
    ...count,
  ];
}
