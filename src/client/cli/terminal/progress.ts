/** What each model is doing, kept up to date from a run's events, and shown while the run goes on. */
import { createLogUpdate } from "log-update";
import type { RunEvent } from "../../../domain/events.ts";
import { sum } from "../../../domain/lists.ts";
import type { TranslationResult, TrialNames } from "../../../domain/result.ts";
import { NOTHING, dollars, duration } from "../../../report/words/numbers.ts";
import { verdict } from "../../../report/words/trial-text.ts";
import type { Observer } from "../../launch/observer.ts";
import { type Column, columns, isLive, paint } from "./columns.ts";
import { keepBelow, say } from "./terminal.ts";

const IDLE = { calling: 0, building: 0, waiting: 0 };
type Activity = keyof typeof IDLE;

interface ModelProgress extends Record<Activity, number> {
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
    const spentBefore = this.spentBefore.get(trialId(result)) ?? 0;
    this.spend(result, cost === null ? null : cost - spentBefore, status === "pending");
  }

  private spend(trial: TrialNames, usd: number | null, unfinished: boolean): void {
    const [row, id] = [this.getRow(trial.model), trialId(trial)];
    row.spent = row.spent === null || usd === null ? null : row.spent + usd;
    if (!unfinished) this.spentBefore.delete(id);
    else if (usd) this.spentBefore.set(id, usd + (this.spentBefore.get(id) ?? 0));
  }

  private getRow(model: string) {
    const empty = { model, total: 0, done: 0, doneBefore: 0, passing: 0, spent: 0, ...IDLE };
    const row = this.models.get(model) ?? empty;
    this.models.set(model, row);
    return row;
  }
}

const REDRAW_MS = 250;
const BAR = 12;

const activity = (title: string, key: Activity, colour: (text: string) => string): Column<ModelProgress> => ({
  title,
  text: (row) => String(row[key]),
  style: (text, row) => (row[key] > 0 ? colour(text) : paint.dim(text)),
});

const COLUMNS: Column<ModelProgress>[] = [
  { title: "Model", left: true, text: ({ model }) => model, style: paint.bold },
  {
    title: "",
    spare: 2,
    text: ({ done, total }) => "█".repeat(Math.floor((BAR * done) / total)).padEnd(BAR, "░"),
    style: paint.cyan,
  },
  { title: "Done", text: ({ done, total }) => `${done}/${total}` },
  { title: "Pass", text: ({ passing }) => String(passing), style: paint.green },
  activity("Calling", "calling", String),
  activity("Building", "building", String),
  activity("Waiting", "waiting", paint.yellow),
  { title: "Spent", text: ({ spent }) => dollars(spent) },
  { title: "Left", spare: 1, text: ({ secsLeft }) => (secsLeft ? duration(secsLeft) : NOTHING) },
];

/** On a terminal, a table that redraws itself below any messages. Elsewhere, a line for each trial that ends. */
export function terminalProgress(): Omit<Observer, "signal"> & { close(): void } {
  let board: Board | undefined;
  const live = isLive() ? liveTable(() => board?.standings(Date.now())) : undefined;
  const saidLately = new Map<string, number>();

  const onEvent = (event: RunEvent) => {
    board?.apply(event);
    if (event.type === "notice") say(event.message);
    // A rate limit strikes a whole window of calls at once.
    if (event.type === "step_waiting" && Date.now() - (saidLately.get(event.model) ?? 0) > (live ? 30_000 : 0)) {
      saidLately.set(event.model, Date.now());
      say(`${event.model} ${event.program}: ${event.step} waits ${Math.ceil(event.secs)} s: ${event.reason}`);
    }
    if (event.type !== "trial_ended" || event.result.status === "pending") return;
    const { model, program, skip_reason, error } = event.result;
    const why = (skip_reason ?? error)?.split("\n")[0];
    if (live && why === undefined) return;
    const standings = board?.standings(0) ?? [];
    const done = sum(standings.map((row) => row.done));
    const total = sum(standings.map((row) => row.total));
    say(`[${done}/${total}] ${model} ${program}: ${verdict(event.result)}${why ? `: ${why}` : ""}`);
  };
  return { onEvent, onBegin: (results) => (board = new Board(results, Date.now())), close: () => live?.close() };
}

function liveTable(standings: () => ModelProgress[] | undefined) {
  // Hiding the cursor would need signal handlers of its own, to bring it back.
  const update = createLogUpdate(process.stderr, { showCursor: true });
  const draw = () => {
    const rows = standings();
    if (rows) update(`\n${columns(COLUMNS, rows)}`);
  };
  const timer = setInterval(draw, REDRAW_MS).unref();
  keepBelow({ clear: () => update.clear(), draw });
  return {
    close() {
      clearInterval(timer);
      keepBelow(undefined);
      update.clear();
    },
  };
}
