import type { RunEvent } from "../../../domain/events.ts";
import { sum } from "../../../domain/lists.ts";
import { dollars, duration, NOTHING, verdict } from "../../../report/words/wording.ts";
import type { Observer } from "../../launch/observer.ts";
import { Board, type ModelProgress } from "./board.ts";
import { type Column, columns, isLive, paint } from "./columns.ts";
import { keepBelow, say } from "./terminal.ts";

export interface TerminalProgress extends Omit<Observer, "signal"> {
  close(): void;
}

/** Only a terminal needs it, and it is slow to load. */
const logUpdate = isLive() ? await import("log-update") : undefined;

const REDRAW_MS = 250;
const BAR = 12;

const activity = (
  title: string,
  key: "calling" | "building" | "waiting",
  colour: (text: string) => string,
): Column<ModelProgress> => ({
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
export function terminalProgress(): TerminalProgress {
  let board: Board | undefined;
  const live = logUpdate && liveTable(logUpdate, () => board?.standings(Date.now()));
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

function liveTable({ createLogUpdate }: typeof import("log-update"), standings: () => ModelProgress[] | undefined) {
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
