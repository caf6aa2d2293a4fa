/** Which trials the grid shows. */
import { useMemo } from "preact/hooks";
import { groupBy } from "../../../domain/lists.ts";
import { FAILURES } from "../../words/failures.ts";
import { formatRowLabel } from "../../words/row-text.ts";
import type { TrialLine } from "../contents.ts";
import { changeView, useView } from "./address.ts";
import { outcomeOf, OUTCOMES } from "./outcome.tsx";
import { pathOf } from "./trial-address.tsx";
import { contents } from "./unpack.ts";

const { report, programs, trials } = contents;

/** An empty value lets everything through. */
type Filter = Record<"search" | "collection" | "model" | "outcome", string>;

export interface ProgramTrials {
  program: (typeof programs)[number];
  trials: TrialLine[];
}

export function useFilter(): Filter {
  const [search, collection] = [useView("search"), useView("collection")];
  const [model, outcome] = [useView("model"), useView("outcome")];
  return useMemo(() => ({ search, collection, model, outcome }), [search, collection, model, outcome]);
}

const BY_PROGRAM = groupBy(trials, ({ program }) => program);

/** Every choice of outcome that a trial comes under. */
const outcomesOf = (trial: TrialLine) => [
  trial.status,
  outcomeOf(trial),
  trial.failure_kind,
  trial.verified && "verified",
];

const isMixed = (own: TrialLine[]) => ["success", "failed"].every((one) => own.some(({ status }) => status === one));

/** Each program that has a matching trial, with only those that match. */
export function filterTrials({ search, collection, model, outcome }: Filter): ProgramTrials[] {
  const wanted = search.trim().toLowerCase();
  const matches = (text: string) => text.toLowerCase().includes(wanted);
  const isNamedRow = report.leaderboard.map((row) => matches(row.model));
  return programs.flatMap((program, index) => {
    if (collection && program.collection !== collection) return [];
    const all = (BY_PROGRAM.get(index) ?? []).filter(({ row }) => !model || report.leaderboard[row]?.model === model);
    if (outcome === "mixed" && !isMixed(all)) return [];
    const isNamed = matches(pathOf(index));
    const kept = all
      .filter((trial) => isNamed || isNamedRow[trial.row] || trial.error_codes.some(matches))
      .filter((trial) => !outcome || outcome === "mixed" || outcomesOf(trial).includes(outcome));
    return kept.length > 0 ? { program, trials: kept } : [];
  });
}

type Choice = [value: string, name: string];

function outcomeChoices(): Choice[] {
  const present = new Set<unknown>([...BY_PROGRAM.values()].some(isMixed) ? ["mixed"] : []);
  for (const trial of trials) for (const outcome of outcomesOf(trial)) present.add(outcome);
  const all: Choice[] = [
    ["verified", "Passed and verified"],
    ...Object.entries(OUTCOMES).map(([outcome, { name }]): Choice => [outcome, name]),
    ...Object.entries(FAILURES),
    ["mixed", "Some passed, some failed"],
  ];
  return all.filter(([value]) => present.has(value));
}

const MENUS: [key: keyof Filter, label: string, Choice[]][] = [
  ["collection", "Collection", [...new Set(programs.map(({ collection }) => collection))].map((name) => [name, name])],
  ["model", "Model", report.leaderboard.map((row) => [row.model, formatRowLabel(row)])],
  ["outcome", "Outcome", outcomeChoices()],
];

export function Filters({ filter }: { filter: Filter }) {
  const set = (key: keyof Filter, value: string) => changeView({ [key]: value, page: "" });
  return (
    <div class="filters" role="search">
      <label>
        Name or error code
        <input type="search" value={filter.search} onInput={(event) => set("search", event.currentTarget.value)} />
      </label>
      {MENUS.filter(([key, , choices]) => choices.length > 1 || filter[key]).map(([key, label, choices]) => (
        <label key={key}>
          {label}
          <select value={filter[key]} onChange={(event) => set(key, event.currentTarget.value)}>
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
