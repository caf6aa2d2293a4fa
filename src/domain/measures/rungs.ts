/** Works out how far up the ladder a trial got. */
import { type Ladder, type NotMeasured, RUNGS } from "./schemas.ts";
import type { ScoreRecord } from "../records.ts";
import { isJudged, type TranslationResult } from "../result.ts";
import type { Settings } from "../settings.ts";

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
