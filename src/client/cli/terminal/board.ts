/** What each model is doing, kept up to date from a run's events. */
import type { RunEvent, TrialNames } from "../../../domain/events.ts";
import type { TranslationResult } from "../../../domain/result.ts";

type Activity = "calling" | "building" | "waiting";

export interface ModelProgress extends Record<Activity, number> {
  model: string;
  total: number;
  done: number;
  passing: number;
  /** Null once a cost is unknown. */
  spent: number | null;
  /** At the rate since this process began watching. */
  secsLeft?: number;
}

const trialId = ({ model, collection, program, sample }: TrialNames) =>
  JSON.stringify([model, collection, program, sample]);

export class Board {
  private readonly models = new Map<string, ModelProgress & { doneBefore: number }>();
  private readonly doing = new Map<string, Activity>();
  /** What unfinished trials have cost so far, which their results will include again. */
  private readonly spentBefore = new Map<string, number>();

  constructor(
    results: TranslationResult[],
    private readonly beganAt: number,
  ) {
    for (const result of results) {
      const row = this.getRow(result.model);
      row.total++;
      this.count(result);
      row.doneBefore = row.done;
    }
  }

  apply(event: RunEvent): void {
    if (event.type === "notice") return;
    if (event.type === "model_called") return this.spend(event, event.cost_usd, true);
    if (event.type === "trial_ended") this.count(event.result);
    const trial = event.type === "trial_ended" ? event.result : event;
    const [row, before] = [this.getRow(trial.model), this.doing.get(trialId(trial))];
    if (before) row[before]--;
    this.doing.delete(trialId(trial));
    if (event.type !== "step_started" && event.type !== "step_waiting") return;
    const now = event.type === "step_waiting" ? "waiting" : event.step === "translate" ? "calling" : "building";
    row[now]++;
    this.doing.set(trialId(trial), now);
  }

  standings(now: number): ModelProgress[] {
    return [...this.models.values()].map(({ doneBefore, ...row }) => {
      const secsEach = (now - this.beganAt) / 1000 / (row.done - doneBefore);
      return { ...row, secsLeft: row.done > doneBefore ? secsEach * (row.total - row.done) : undefined };
    });
  }

  private count(result: TranslationResult): void {
    const { status, cost_usd: cost } = result;
    const row = this.getRow(result.model);
    row.done += Number(status !== "pending");
    row.passing += Number(status === "success");
    this.spend(
      result,
      cost === null ? null : cost - (this.spentBefore.get(trialId(result)) ?? 0),
      status === "pending",
    );
  }

  private spend(trial: TrialNames, usd: number | null, unfinished: boolean): void {
    const [row, id] = [this.getRow(trial.model), trialId(trial)];
    row.spent = row.spent === null || usd === null ? null : row.spent + usd;
    if (!unfinished) this.spentBefore.delete(id);
    else if (usd) this.spentBefore.set(id, usd + (this.spentBefore.get(id) ?? 0));
  }

  private getRow(model: string) {
    const empty = {
      model,
      total: 0,
      done: 0,
      doneBefore: 0,
      passing: 0,
      calling: 0,
      building: 0,
      waiting: 0,
      spent: 0,
    };
    const row = this.models.get(model) ?? empty;
    this.models.set(model, row);
    return row;
  }
}
