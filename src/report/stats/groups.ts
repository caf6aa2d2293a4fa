import { CONDITIONS, type Conditions, differencesBetween, filledIn, isEmpty } from "../../domain/conditions.ts";
import type { Entrant } from "./rows.ts";

/** Rows that ran alike, and so are ranked against each other. */
export interface Group {
  conditions: Conditions;
  entrants: Entrant[];
}

/** A row with an empty condition may fit several groups. It joins one that has a run of its own, or else the first. */
export function groupsOf(entrants: Entrant[]): Group[] {
  const blanks = ({ provenance }: Entrant) => CONDITIONS.filter((key) => isEmpty(provenance, key)).length;
  const groups: Group[] = [];
  for (const entrant of entrants.toSorted((a, b) => blanks(a) - blanks(b))) {
    const { provenance } = entrant;
    const sharesARun = (other: Entrant) => other.provenance.runs.some((run) => provenance.runs.includes(run));
    const fitting = groups.filter(({ conditions }) => differencesBetween(conditions, provenance).length === 0);
    const group = fitting.find((each) => each.entrants.some(sharesARun)) ?? fitting[0];
    if (group) {
      group.entrants.push(entrant);
      group.conditions = filledIn(group.conditions, provenance);
    } else {
      groups.push({ conditions: provenance, entrants: [entrant] });
    }
  }
  const firstRow = (group: Group) => entrants.findIndex((entrant) => group.entrants.includes(entrant));
  return groups.sort((a, b) => firstRow(a) - firstRow(b));
}

export function differencesAmong(groups: Group[]) {
  const found = groups.flatMap((a) => groups.flatMap((b) => differencesBetween(a.conditions, b.conditions)));
  return CONDITIONS.filter((key) => found.includes(key));
}
