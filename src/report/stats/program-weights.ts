import { groupBy } from "../../domain/lists.ts";
import { programKey, type TranslationResult } from "../../domain/result.ts";

/** A trial's value, or nothing if the measure does not cover it. */
export type TrialMeasure = (trial: TranslationResult) => number | null | undefined;

/** Means in which every program weighs the same: each of a program's n trials counts for 1/n. */
export class ProgramWeights {
  private readonly bySamples: [samples: number, trials: TranslationResult[]][];

  constructor(trials: TranslationResult[]) {
    const byProgram = groupBy(trials, programKey);
    const groups = groupBy(trials, (trial) => byProgram.get(programKey(trial))?.length ?? 1);
    this.bySamples = [...groups].sort(([a], [b]) => a - b);
  }

  mean(measure: TrialMeasure): number | null {
    return this.ratio(measure, (trial) => Number(typeof measure(trial) === "number"));
  }

  share(holds: (trial: TranslationResult) => boolean): number | null {
    return this.mean((trial) => Number(holds(trial)));
  }

  ratio(above: TrialMeasure, below: TrialMeasure): number | null {
    const divisor = this.total(below);
    return divisor > 0 ? this.total(above) / divisor : null;
  }

  /** Scaled so that with equal samples every weight is exactly 1, and the mean is the plain one to the last digit. */
  private total(measure: TrialMeasure): number {
    const fewest = this.bySamples[0]?.[0] ?? 1;
    let total = 0;
    for (const [samples, trials] of this.bySamples) {
      total += (fewest / samples) * trials.reduce((sum, trial) => sum + (measure(trial) ?? 0), 0);
    }
    return total;
  }
}
