import { groupBy } from "../../../domain/lists.ts";
import { FAILURES } from "../../words/failures.ts";
import { formatRowLabel } from "../../words/wording.ts";
import type { TrialLine } from "../contents.ts";
import { STATUSES } from "./phrases.ts";
import { contents } from "./unpack.ts";

const { programs, trials, report } = contents;

/** An empty value lets everything through. */
export type Filter = Record<"text" | "collection" | "model" | "outcome", string>;
export const NO_FILTER: Filter = { text: "", collection: "", model: "", outcome: "" };

export interface GridRow {
  program: (typeof programs)[number];
  trials: TrialLine[];
}

const byProgram = groupBy(trials, ({ program }) => program);
const ROWS = programs.map((program, index) => ({ program, trials: byProgram.get(index) ?? [] }));

const has = (own: TrialLine[], outcome: string) =>
  own.some(({ status, failure_kind }) => status === outcome || failure_kind === outcome);

export function rowsFor({ text, collection, model, outcome }: Filter): GridRow[] {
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

export function Filters({ filter, onChange }: { filter: Filter; onChange: (filter: Filter) => void }) {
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
