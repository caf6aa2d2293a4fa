/** Programs by models, a page at a time, so that a large run opens as quickly as a small one. */
import { useMemo, useState } from "preact/hooks";
import { groupBy } from "../../../domain/lists.ts";
import { counted } from "../../../domain/text/display.ts";
import { FAILURES } from "../../words/failures.ts";
import { whole } from "../../words/numbers.ts";
import { formatRowLabel } from "../../words/row-text.ts";
import type { TrialLine } from "../contents.ts";
import { Model } from "./model.tsx";
import { openTrial, outcomeName, STATUSES } from "./trial.tsx";
import { contents } from "./unpack.ts";

const { report, programs, trials, untold } = contents;
const SAMPLED = trials.some(({ sample }) => sample > 1);
const PAGE = Math.max(1, Math.min(25, Math.floor((1500 * programs.length) / trials.length)));

/** An empty value lets everything through. */
type Filter = Record<"text" | "collection" | "model" | "outcome", string>;
const NO_FILTER: Filter = { text: "", collection: "", model: "", outcome: "" };

interface GridRow {
  program: (typeof programs)[number];
  trials: TrialLine[];
}

const byProgram = groupBy(trials, ({ program }) => program);
const ROWS = programs.map((program, index) => ({ program, trials: byProgram.get(index) ?? [] }));

const has = (own: TrialLine[], outcome: string) =>
  own.some(({ status, failure_kind }) => status === outcome || failure_kind === outcome);

function filterRows({ text, collection, model, outcome }: Filter): GridRow[] {
  const wanted = text.trim().toLowerCase();
  return ROWS.flatMap(({ program, trials: all }) => {
    const own = model ? all.filter(({ row }) => String(row) === model) : all;
    const named =
      `${program.collection}/${program.name}`.toLowerCase().includes(wanted) ||
      own.some(({ error_codes }) => error_codes.includes(wanted.toUpperCase()));
    const ended = outcome === "mixed" ? has(own, "success") && has(own, "failed") : !outcome || has(own, outcome);
    const kept = own.length > 0 && named && ended && (!collection || program.collection === collection);
    return kept ? { program, trials: own } : [];
  });
}

type Choice = [value: string, name: string];
const outcomes: Choice[] = [
  ...Object.entries(STATUSES).map(([status, { name }]): Choice => [status, name]),
  ...Object.entries(FAILURES),
];
const CHOICES: [key: keyof Filter, label: string, Choice[]][] = [
  ["collection", "Collection", [...new Set(programs.map(({ collection }) => collection))].map((name) => [name, name])],
  ["model", "Model", report.leaderboard.map((row, index) => [String(index), formatRowLabel(row)])],
  ["outcome", "Outcome", [["mixed", "Some passed, some failed"], ...outcomes.filter(([value]) => has(trials, value))]],
];

function Filters({ filter, onChange }: { filter: Filter; onChange: (filter: Filter) => void }) {
  return (
    <div class="filters" role="search">
      <label>
        Program or error code
        <input
          type="search"
          value={filter.text}
          onInput={(event) => onChange({ ...filter, text: event.currentTarget.value })}
        />
      </label>
      {CHOICES.map(([key, label, choices]) => (
        <label>
          {label}
          <select value={filter[key]} onChange={(event) => onChange({ ...filter, [key]: event.currentTarget.value })}>
            <option value="">All</option>
            {choices.map(([value, name]) => (
              <option value={value}>{name}</option>
            ))}
          </select>
        </label>
      ))}
    </div>
  );
}

export function Grid() {
  const [filter, setFilter] = useState(NO_FILTER);
  const [from, setFrom] = useState(0);
  const rows = useMemo(() => filterRows(filter), [filter]);
  const shown = rows.slice(from, from + PAGE);
  const change = (next: Filter) => {
    setFilter(next);
    setFrom(0);
  };
  const turn = (name: string, to: number) => {
    const possible = to >= 0 && to < rows.length;
    return (
      <button class="button" aria-disabled={!possible} onClick={() => possible && setFrom(to)}>
        {name}
      </button>
    );
  };
  const range = rows.length > PAGE ? `${whole(from + 1)}–${whole(from + shown.length)} of ` : "";
  return (
    <>
      {untold.trials > 0 && (
        <p class="notice">
          To keep this file small, code and errors get {untold.budgetMb} MB, failures first. They are left out for{" "}
          {counted(untold.trials, "trial")}, drawn with a dashed edge. Every figure still counts every trial.
        </p>
      )}
      <Filters filter={filter} onChange={change} />
      {shown.length > 0 ? <Cells rows={shown} model={filter.model} /> : <p class="empty">No program matches.</p>}
      <div class="pager">
        <p class="legend">
          {Object.entries(STATUSES).map(([status, { sign, name }]) => (
            <span>
              <span class={`sign ${status}`}>{sign}</span> {name}
            </span>
          ))}
        </p>
        <span role="status">{range + counted(rows.length, "program")}</span>
        {range && [turn("Previous", from - PAGE), turn("Next", from + PAGE)]}
      </div>
      <p class="note">
        A number counts attempts. Choose a trial to see its code and errors; arrow keys move in the grid.
      </p>
    </>
  );
}

function Cells({ rows, model }: { rows: GridRow[]; model: string }) {
  const columns = [...report.leaderboard.entries()].filter(([index]) => !model || String(index) === model);
  // The grid is one stop for the Tab key.
  const [focused, setFocused] = useState<TrialLine>();
  const visible = rows.flatMap((row) => row.trials.toSorted((a, b) => a.row - b.row));
  const stop = focused && visible.includes(focused) ? focused : visible[0];
  return (
    <div class="sheet">
      <table class="grid" aria-label="Trials" onKeyDown={moveFocus}>
        <thead>
          <tr>
            <th scope="col" class="subject">
              Program
            </th>
            {columns.map(([, row]) => (
              <th scope="col">
                <Model row={row} />
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map(({ program, trials: own }) => (
            <tr>
              <th scope="row" class="subject">
                <span class="name">{program.name}</span> <small class="name">{program.collection}</small>
                {program.trivial && [" ", <span class="mark">trivial</span>]}
              </th>
              {columns.map(([index]) => (
                <td>
                  {own
                    .filter(({ row }) => row === index)
                    .map((trial) => (
                      <Cell trial={trial} stop={trial === stop} onFocus={() => setFocused(trial)} />
                    ))}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

function Cell({ trial, stop, onFocus }: { trial: TrialLine; stop: boolean; onFocus: () => void }) {
  const { status, attempts, sample, story } = trial;
  const who = [programs[trial.program]?.name, report.leaderboard[trial.row]?.model, SAMPLED && `sample ${sample}`];
  const label = `${who.filter(Boolean).join(", ")}: ${outcomeName(trial)}, ${counted(attempts, "attempt")}`;
  return (
    <button
      class={`sign ${status}${attempts > 0 && !story ? " untold" : ""}`}
      aria-label={label}
      title={label}
      tabIndex={stop ? 0 : -1}
      onFocus={onFocus}
      onClick={() => openTrial(trial)}
    >
      {STATUSES[status].sign}
      {attempts > 0 && <small>{attempts}</small>}
    </button>
  );
}

function moveFocus(event: KeyboardEvent): void {
  const row = event.target instanceof HTMLElement ? event.target.closest("tr") : null;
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
