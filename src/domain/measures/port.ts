/** What a trial's measures come to: how much of its program is really migrated, which ranks, and its rungs. */
import type { ScoreRecord } from "../records.ts";
import { isJudged, type TranslationResult } from "../result.ts";
import type { Settings } from "../settings.ts";
import { counted } from "../text/display.ts";
import { type Ladder, type NotMeasured, RUNGS } from "./schemas.ts";

type PortFields = Pick<TranslationResult, "verified" | "why_not_verified" | "unverifiable" | "port_score">;

/**
 * A field is absent where the question was not asked. It is null where a fault of ours kept the answer away, which may
 * count neither for the contestant nor against it.
 */
export function portFields(
  trial: Pick<TranslationResult, "status">,
  score: ScoreRecord | undefined,
  settings: Settings,
): PortFields {
  if (!settings.differential || settings.skipTests || !isJudged(trial)) return {};
  if (trial.status !== "success") return { verified: false, port_score: 0 };
  if (!score) return { verified: false, why_not_verified: "it was never scored", port_score: 0 };
  if (score.notAsked?.includes("safe_share")) return {};
  if (isVerified(score)) {
    const whenUnmeasured = score.measuringFailed ? null : 0;
    return { verified: true, unverifiable: score.unverifiable, port_score: score.safety?.safe_share ?? whenUnmeasured };
  }
  const faults = faultsFound(score);
  if (faults.length > 0) return { verified: false, why_not_verified: faults.join("; "), port_score: 0 };
  const why_not_verified = whatIsMissing(score);
  if (score.measuringFailed) return { verified: null, why_not_verified, port_score: null };
  return { verified: false, why_not_verified, port_score: 0 };
}

/** A pass whose port score is unknown until `bench resume` has measured it again. */
export const awaitsMeasuring = ({ port_score }: TranslationResult): boolean => port_score === null;

function faultsFound({ differential, memoryErrors = [], workloadFailure }: ScoreRecord): string[] {
  const { compared = 0, diverged = 0, hung = 0 } = differential ?? {};
  const faults: string[] = [];
  if (diverged > 0) faults.push(`it differs from the C on ${diverged} of ${counted(compared, "new input")}`);
  if (hung > 0)
    faults.push(`it hangs or runs out of memory on ${counted(hung, "new input")} that the C answers at once`);
  if (memoryErrors.length > 0) faults.push(`it has a memory error: ${memoryErrors[0]}`);
  if (workloadFailure?.diverges) faults.push(`it ${workloadFailure.what}`);
  return faults;
}

function whatIsMissing({ differential, notMeasured = {} }: ScoreRecord): string {
  const unknown = "no record says why";
  if (!differential) return `it was not compared with the C: ${notMeasured.differential ?? unknown}`;
  return `it was not checked for memory errors: ${notMeasured.memory_errors ?? unknown}`;
}

/** Whether a pass also matched the C on inputs that it never saw. What was not measured is not verified. */
function isVerified({ differential, memoryErrors, unverifiable, workloadFailure }: ScoreRecord): boolean {
  if (memoryErrors?.length || workloadFailure?.diverges) return false;
  // With no new inputs there may be no C either, and then no finding of a sanitizer's can be laid to the translation.
  if (unverifiable !== undefined || differential?.held_out) return true;
  return differential?.diverged === 0 && !differential.hung && memoryErrors !== undefined;
}

type Trial = Pick<TranslationResult, "status" | "differential" | "memory_errors" | "safety">;

/** Whether each condition holds, or nothing where it was not measured. */
const cleanConditions = ({ differential, memory_errors, safety }: Trial): (boolean | undefined)[] => [
  differential && differential.diverged === 0 && !differential.hung,
  memory_errors && memory_errors.length === 0,
  safety && safety.unsafe_outside_boundary === 0,
];

/**
 * A pass with no divergence, hang or memory error, and no unsafe code outside the C boundary. Nothing where the
 * question was not asked. What was not measured is never clean.
 */
export function isClean(trial: Trial, score: ScoreRecord | undefined, settings: Settings): boolean | undefined {
  if (!settings.differential || settings.skipTests || !isJudged(trial)) return undefined;
  if (trial.status !== "success") return false;
  if (score?.notAsked?.includes("memory_errors")) return undefined;
  if (score?.workloadFailure?.diverges) return false;
  return cleanConditions(trial).every(Boolean);
}

/** A pass that is not clean only because something could not be measured. */
export const isUnsettled = (trial: TranslationResult): boolean =>
  trial.status === "success" && trial.clean === false && !cleanConditions(trial).includes(false);

type Basis = Pick<TranslationResult, "status" | "built" | "test_vectors" | "differential" | "idiomaticity" | "speed">;

type LadderFields = { ladder: Ladder; not_measured: NotMeasured };

export function computeLadder(trial: Basis, score: ScoreRecord | undefined, settings: Settings): LadderFields {
  const { status, test_vectors: vectors, idiomaticity, speed } = trial;
  const judged = isJudged(trial);
  const ladder = {
    builds: judged ? 100 * Number(trial.built) : null,
    behaves: behavesRung(trial, settings),
    idiomatic: idiomaticity?.score ?? null,
    fast: speed ? figure(Math.min(1, 1 / speed.time_ratio)) : null,
  };
  const whyNot = !judged ? "the trial has no verdict" : status === "failed" ? "the trial failed" : undefined;
  const reasons = {
    builds: whyNot,
    behaves: judged ? "the run is build only" : whyNot,
    idiomatic: whyNot ?? score?.unscored,
    fast: whyNot ?? (vectors ? score?.notMeasured?.fast : "the run is build only"),
  };
  const unmeasured = RUNGS.filter((rung) => ladder[rung] === null).map(
    (rung) => [rung, reasons[rung] ?? "no record has it"] as const,
  );
  return { ladder, not_measured: { ...score?.notMeasured, ...Object.fromEntries(unmeasured) } };
}

/**
 * With new inputs, half is for the vectors and half for those, which only a success is given. So no failure stands
 * above a success, however often that diverges.
 */
export function behavesRung({ status, test_vectors: vectors, differential }: Basis, settings: Settings): number | null {
  if (!vectors) return null;
  const passed = vectors.passed / vectors.total;
  if (!settings.differential) return figure(passed);
  if (status !== "success") return Math.min(49.9, figure(passed / 2));
  const { compared = 0, diverged = 0, hung = 0 } = differential ?? {};
  const tried = compared + hung;
  return figure(tried > 0 ? 1 - (diverged + hung) / tried / 2 : 1);
}

/** To one decimal, and 100 only for all. */
const figure = (share: number): number => (share < 1 ? Math.min(99.9, Math.round(1000 * share) / 10) : 100);
