import type { RunEvent } from "../../domain/events.ts";
import type { Observer } from "../run/observer.ts";
import { say } from "./printable.ts";

/** A line for each trial that ends, and for anything that makes the run wait. */
export function terminalProgress(): Omit<Observer, "signal"> {
  let [done, total] = [0, 0];
  const onEvent = (event: RunEvent) => {
    if (event.type === "notice") say(event.message);
    if (event.type === "step_waiting") {
      say(`${event.model} ${event.program}: ${event.step} waits ${Math.ceil(event.secs)} s: ${event.reason}`);
    }
    if (event.type === "trial_ended" && event.result.status !== "pending") {
      const { model, program, status, failure_kind, skip_reason, error } = event.result;
      const why = (failure_kind ?? skip_reason ?? error)?.split("\n")[0];
      say(`[${++done}/${total}] ${model} ${program}: ${status}${why ? ` (${why})` : ""}`);
    }
  };
  return {
    onEvent,
    onBegin(results) {
      [done, total] = [results.filter(({ status }) => status !== "pending").length, results.length];
    },
  };
}
