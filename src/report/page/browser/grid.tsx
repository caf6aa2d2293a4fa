/** Programs by models, a page at a time, so that a large run opens as quickly as a small one. */
import { useMemo, useState } from "preact/hooks";
import { mean } from "../../../domain/lists.ts";
import { counted } from "../../../domain/text/display.ts";
import { whole } from "../../words/numbers.ts";
import type { TrialLine } from "../contents.ts";
import { changeView, useView } from "./address.ts";
import { Filters, filterTrials, type ProgramTrials, useFilter } from "./filters.tsx";
import { Model } from "./model.tsx";
import { type Outcome, outcomeName, outcomeOf, OUTCOMES, Sign } from "./outcome.tsx";
import { Body, type Column, useSorting } from "./table.tsx";
import { IS_SAMPLED, namesOf, openTrial } from "./trial-address.tsx";
import { contents } from "./unpack.ts";

const { report, programs, trials, untold } = contents;
const PAGE = Math.max(1, Math.min(25, Math.floor((1500 * programs.length) / trials.length)));
const PRESENT = new Set(trials.map(outcomeOf));
const LEGEND = (Object.keys(OUTCOMES) as Outcome[]).filter((outcome) => PRESENT.has(outcome));

/** For sorting: how far down the funnel a trial came, and then in how few attempts. Nothing if it has no verdict. */
function progressOf(trial: TrialLine): number | undefined {
  if (trial.status !== "success" && trial.status !== "failed") return undefined;
  const stages = Number(trial.built) + Number(trial.status === "success") + Number(outcomeOf(trial) === "success");
  return stages + (trial.port_score ?? 0) - trial.attempts / 1e6;
}

const PROGRAM: Column<ProgramTrials> = {
  title: "Program",
  kind: "subject",
  rising: true,
  value: ({ program }) => program.name,
  cell: ({ program }) => (
    <>
      <span class="name">{program.name}</span> <small class="name">{program.collection}</small>
      {program.trivial && [" ", <span class="mark">trivial</span>]}
    </>
  ),
};

const rightOf = (own: TrialLine[]) => own.filter((trial) => outcomeOf(trial) === "success").length;

const TOTAL: Column<ProgramTrials> = {
  title: trials.some(({ verified }) => verified !== undefined) ? "Verified" : "Passed",
  rising: true,
  value: ({ trials: own }) => rightOf(own) / own.length,
  cell: ({ trials: own }) => `${rightOf(own)}/${own.length}`,
};

const MODELS = report.leaderboard.map((row, index) => {
  const trialsIn = (line: ProgramTrials) => line.trials.filter((trial) => trial.row === index);
  const value = (line: ProgramTrials) => mean(trialsIn(line).flatMap((trial) => progressOf(trial) ?? []));
  return { title: row.model, heading: <Model row={row} />, kind: "text" as const, rising: true, value, trialsIn };
});

export function Grid() {
  const filter = useFilter();
  const rows = useMemo(() => filterTrials(filter), [filter]);
  const models = MODELS.filter(({ title }) => !filter.model || title === filter.model);
  // The grid is one stop for the Tab key.
  const [focused, setFocused] = useState<TrialLine>();
  const cellOf = (trial: TrialLine) => <Cell trial={trial} stop={trial === stop} onFocus={() => setFocused(trial)} />;
  const columns: Column<ProgramTrials>[] = [
    PROGRAM,
    ...models.map((model) => ({ ...model, cell: (line: ProgramTrials) => model.trialsIn(line).map(cellOf) })),
    ...(trials.length > programs.length && programs.length > 1 ? [TOTAL] : []),
  ];
  const { sorted, headings } = useSorting({ label: "Trials", columns, rows }, { page: "" });
  const pages = Math.ceil(rows.length / PAGE);
  const page = Math.max(1, Math.min(pages, parseInt(useView("page")) || 1));
  const shown = sorted.slice((page - 1) * PAGE, page * PAGE);
  const visible = shown.flatMap((line) => models.flatMap((model) => model.trialsIn(line)));
  const stop: TrialLine | undefined = focused && visible.includes(focused) ? focused : visible[0];
  return (
    <>
      {untold.trials > 0 && (
        <p class="notice">
          To keep this file small, code and errors get {untold.budgetMb} MB, what went wrong first. They are left out
          for {counted(untold.trials, "trial")}, drawn with a dashed edge. Every figure still counts every trial.
        </p>
      )}
      <Filters filter={filter} />
      {shown.length === 0 ? (
        <p class="empty">No trial matches.</p>
      ) : (
        <div class="sheet">
          <table class="grid" aria-label="Trials" onKeyDown={moveFocus}>
            {headings}
            <Body columns={columns} rows={shown} />
          </table>
        </div>
      )}
      <Pager page={page} pages={pages} programs={rows.length} />
      <p class="note">
        A number counts attempts. Choose a trial to see its verdict and code, or a heading to sort. Arrow keys move in
        the grid.
      </p>
    </>
  );
}

function Pager({ page, pages, programs: all }: { page: number; pages: number; programs: number }) {
  const turn = (name: string, to: number) => {
    const possible = to >= 1 && to <= pages;
    return (
      <button class="button" aria-disabled={!possible} onClick={() => possible && changeView({ page: String(to) })}>
        {name}
      </button>
    );
  };
  const range = pages > 1 ? `${whole((page - 1) * PAGE + 1)}–${whole(Math.min(all, page * PAGE))} of ` : "";
  return (
    <div class="pager">
      <p class="legend">
        {LEGEND.map((outcome) => (
          <span>
            <Sign of={outcome} /> {OUTCOMES[outcome].name}
          </span>
        ))}
      </p>
      <span role="status">{range + counted(all, "program")}</span>
      {range && [turn("Previous", page - 1), turn("Next", page + 1)]}
    </div>
  );
}

function Cell({ trial, stop, onFocus }: { trial: TrialLine; stop: boolean; onFocus: () => void }) {
  const { attempts, sample, story, cause } = trial;
  const who = [programs[trial.program]?.name, report.leaderboard[trial.row]?.model, IS_SAMPLED && `sample ${sample}`];
  const label = `${who.filter(Boolean).join(", ")}: ${outcomeName(trial)}, ${counted(attempts, "attempt")}`;
  const outcome = outcomeOf(trial);
  return (
    <button
      class={`sign ${outcome}${attempts > 0 && !story ? " untold" : ""}`}
      aria-label={label}
      title={cause ? `${label}. It ${cause}` : label}
      tabIndex={stop ? 0 : -1}
      onFocus={onFocus}
      onClick={() => openTrial(namesOf(trial))}
    >
      {OUTCOMES[outcome].sign}
      {attempts > 0 && <small>{attempts}</small>}
    </button>
  );
}

function moveFocus(event: KeyboardEvent): void {
  const row = event.target instanceof HTMLElement ? event.target.closest("tbody tr") : null;
  const buttons = (of: Element | null | undefined) => [...(of?.querySelectorAll("button") ?? [])];
  const own = buttons(row);
  const at = own.findIndex((button) => button === event.target);
  const nearest = (others: HTMLButtonElement[]) => others[at] ?? others.at(-1);
  const targets: Partial<Record<string, HTMLButtonElement>> = {
    ArrowLeft: own[at - 1],
    ArrowRight: own[at + 1],
    ArrowUp: nearest(buttons(row?.previousElementSibling)),
    ArrowDown: nearest(buttons(row?.nextElementSibling)),
    Home: own[0],
    End: own.at(-1),
  };
  const target = event.altKey || event.metaKey ? undefined : targets[event.key];
  if (target) event.preventDefault();
  target?.focus();
}
