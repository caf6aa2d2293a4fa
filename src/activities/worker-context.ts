import type { RunEvent } from "../domain/events.ts";
import type { OpenRun, OpenRuns } from "./open-runs.ts";

/** What every activity is made with. */
export interface WorkerContext {
  runs: OpenRuns;
  /** `run` is absent when the event is that the run cannot be opened. */
  emit(event: RunEvent, run?: OpenRun): void;
  /** The worker is going down now, without waiting for its steps. */
  stopping: AbortSignal;
  /** Holds the steps under way, for whoever must wait for them when no server is left to say so. */
  stepsInProgress?: Set<Promise<unknown>>;
}
