/** Four rungs, each from 0 to 100, or null where it was not measured. */
import { z } from "zod";
import type { ScoreRecord } from "./records.ts";
import type { TranslationResult } from "./result.ts";

const Rung = z.number().nullable();
export const Ladder = z.object({ builds: Rung, behaves: Rung, idiomatic: Rung, fast: Rung });
export type Ladder = z.infer<typeof Ladder>;
export const RUNGS = Ladder.keyof().options;

/** Why each rung that is null, or a measure that was asked for and is absent, was not measured. */
export const NotMeasured = z.partialRecord(z.enum([...RUNGS, "differential", "safety"]), z.string());
export type NotMeasured = z.infer<typeof NotMeasured>;

type Basis = Pick<TranslationResult, "status" | "built" | "test_vectors" | "differential" | "idiomaticity" | "speed">;

export function ladderOf(trial: Basis, score: ScoreRecord | undefined): { ladder: Ladder; not_measured: NotMeasured } {
  const { status, test_vectors: vectors, differential = { compared: 0, diverged: 0 }, idiomaticity, speed } = trial;
  const judged = status === "success" || status === "failed";
  const matched = (vectors?.passed ?? 0) + differential.compared - differential.diverged;
  const ladder = {
    builds: judged ? 100 * Number(trial.built) : null,
    behaves: vectors ? figure(matched / (vectors.total + differential.compared)) : null,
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
  return { ladder, not_measured: { ...(!whyNot && score?.notMeasured), ...Object.fromEntries(unmeasured) } };
}

/** To one decimal, and 100 only for all. */
const figure = (share: number): number => (share < 1 ? Math.min(99.9, Math.round(1000 * share) / 10) : 100);
