/** What `bench show` always prints of a trial: its verdict with the cause, its measures, and a line for each attempt. */
import { RUNGS } from "../../domain/measures/schemas.ts";
import type { GradedAttempt } from "../../domain/records.ts";
import { isFinished, isSuccess, programKey, type TranslationResult } from "../../domain/result.ts";
import { counted, excerpt } from "../../domain/text/display.ts";
import type { VectorVerdict } from "../../domain/vector.ts";
import type { Finding } from "../findings.ts";
import { block, plain } from "../formats/table.ts";
import { attemptTitle } from "../words/agent-steps.ts";
import { evidenceLines } from "../words/findings.ts";
import { reasonsUnmeasured, speedText, symbolFacts } from "../words/measures.ts";
import { dollars, fraction, whole } from "../words/numbers.ts";
import { trialNote, verdict } from "../words/trial-text.ts";

export interface TrialVerdict {
  result: TranslationResult;
  attempts: GradedAttempt[];
  findings: Finding[];
}

/** A bare "success" would hide a pass that is wrong. */
export function verdictText(result: TranslationResult): string {
  if (!isSuccess(result) || result.verified === undefined) return verdict(result);
  if (result.verified === null) return "success, not yet verified";
  return result.verified ? "success, verified" : "success, but NOT VERIFIED";
}

export function verdictOfTrial({ result, attempts, findings }: TrialVerdict, hasSamples: boolean): string[] {
  const name = `${result.model} on ${programKey(result)}${hasSamples ? `, sample ${result.sample}` : ""}`;
  const note = trialNote(result);
  return [
    `# ${plain(`${name}: ${verdictText(result)}`)}`,
    ...(findings.length > 0 ? findingsStory(findings, result) : [plain(whatHolds(result))]),
    note === undefined || findings.some(({ detail }) => detail === note) ? "" : block(note),
    findings.length === 0 && result.workload_failure ? block(`It ${result.workload_failure.what}.`) : "",
    list([...safetyLines(result), ...measureLines(result), ...costLines(result), ...attemptLines(attempts, result)]),
  ];
}

type Line = string | false | undefined;

const list = (lines: Line[]): string => lines.flatMap((line) => (line ? `- ${plain(line)}` : [])).join("\n");

/** Of a trial that has no finding. */
function whatHolds(result: TranslationResult): string {
  const { test_vectors: vectors, differential, unverifiable, why_not_verified } = result;
  if (!isSuccess(result)) return "";
  if (!vectors) return "It builds. The run is build only, so nothing was tested.";
  const passes = `It passes ${vectors.passed} of ${counted(vectors.total, "vector")}`;
  if (why_not_verified !== undefined) return `${passes}, but ${why_not_verified}.`;
  if (unverifiable !== undefined)
    return `${passes}, and counts as verified with nothing unseen to try: ${unverifiable}.`;
  if (!differential) return `${passes}. No new input was tried.`;
  const { compared, searched = 0, held_out } = differential;
  if (held_out) return `${passes}, of which it never saw ${whole(compared)}.`;
  return `${passes}, and matches the C on ${counted(compared + searched, "new input")}.`;
}

/** Failed vectors share one cause, which is said once. */
function findingsStory(findings: Finding[], { status, test_vectors: vectors }: TranslationResult): string[] {
  const shown = findings.filter(({ vector }) => vector !== undefined).length;
  const more = status === "failed" && shown > 0 ? (vectors?.failed ?? 0) - shown : 0;
  return [
    ...findings.flatMap((finding, index) => [
      finding.cause === findings[index - 1]?.cause ? "" : causeStory(finding),
      evidence(finding),
    ]),
    more > 0 ? `--all has the other ${counted(more, "failed vector")}.` : "",
  ];
}

/** A timed run's cause quotes its output, whose spaces only a code block keeps. */
const causeStory = ({ kind, cause }: Finding): string => (kind === "workload" ? block : plain)(`It ${cause}.`);

function evidence(finding: Finding): string {
  const { cause, detail } = finding;
  const lines = [
    ...evidenceLines(finding, { longest: 800, mismatches: Infinity }),
    ...(detail === undefined || cause.includes(detail) ? [] : [detail.trimEnd()]),
  ];
  return lines.length > 0 ? block(lines.join("\n")) : "";
}

function safetyLines({ status, safety, port_score }: TranslationResult): Line[] {
  return [
    status === "success" && typeof port_score === "number" && `Port score: ${fraction(port_score)}`,
    safety?.safe_share !== undefined && `Safe share: ${fraction(safety.safe_share)}`,
    ...(safety?.unsafe_functions ?? []).map(
      ({ name, file, line, size, why }) =>
        `Unsafe function: ${name} (${file}:${line}, ${counted(size, "expression")})${why ? `: ${why}` : ""}`,
    ),
  ];
}

function measureLines(result: TranslationResult): Line[] {
  const { speed, startup, workload_failure, ladder, trivial, test_vectors: vectors } = result;
  const timed = workload_failure ? "not measured, since a timed run went wrong" : speedText({ speed, startup });
  const rungs = RUNGS.flatMap((rung) => (typeof ladder?.[rung] === "number" ? `${rung} ${ladder[rung]}` : []));
  const gaps = reasonsUnmeasured(result).filter(([what]) =>
    isSuccess(result) ? !(what === "fast" && timed) : what === "safety",
  );
  return [
    ...symbolFacts(result).map(([name, symbols]) => `${name}: ${symbols.join(", ")}`),
    timed && `Speed: ${timed}`,
    rungs.length > 0 && `Rungs, from 0 to 100: ${rungs.join(", ")}`,
    ...gaps.map(([what, why]) => `${what === "fast" ? "Speed" : what}: not measured: ${excerpt(why, 300)}`),
    trivial && "This program is trivial: a translation that does nothing passes it.",
    ...(vectors?.left_out ?? []).map((reason) => `Left out: ${reason}`),
  ];
}

function costLines({ total_tokens, cost_usd, agent }: TranslationResult): Line[] {
  const calls = agent ? ` in ${counted(agent.calls, "call")}` : "";
  if (total_tokens === 0 && !cost_usd) return [];
  return [`Cost: ${dollars(cost_usd)}, for ${counted(total_tokens, "token")}${calls}`];
}

function attemptLines(attempts: GradedAttempt[], result: TranslationResult): Line[] {
  return attempts.map((attempt) => {
    const isUnderWay = !isFinished(result) && attempt === attempts.at(-1);
    return `${attemptTitle(attempt)}: ${outcomeOf(attempt) ?? (isUnderWay ? "not graded" : "no code")}`;
  });
}

/** Nothing if it has no build. */
function outcomeOf({ build, test, score }: GradedAttempt): string | undefined {
  if (!build) return undefined;
  if (build.outcome === "forbidden" || (test?.forbidden ?? score?.forbidden) !== undefined) return "has forbidden code";
  if (build.outcome === "failed") {
    if (build.missingSymbols) return `lacks ${counted(build.missingSymbols.length, "public symbol")}`;
    return `does not build${build.codes.length > 0 ? ` (${build.codes.join(", ")})` : ""}`;
  }
  if (!test) return "builds";
  const passed = (verdicts: VectorVerdict[]) => verdicts.filter(({ outcome }) => outcome === "passed").length;
  const heldOut = test.heldOut?.length ? `, and ${passed(test.heldOut)} of ${test.heldOut.length} held out` : "";
  return `passes ${passed(test.verdicts)} of ${counted(test.verdicts.length, "vector")}${heldOut}`;
}
