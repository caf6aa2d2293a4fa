import { CONDITIONS, type Conditions, differencesBetween, filledIn, isEmpty } from "../../domain/conditions.ts";
import type { MergedRow } from "./rows.ts";

/** Rows that ran alike, and so are ranked against each other. */
export interface RankingGroup {
  conditions: Conditions;
  mergedRows: MergedRow[];
}

/** A row with an empty condition may fit several groups. It joins one that has a run of its own, or else the first. */
export function groupComparableRows(mergedRows: MergedRow[]): RankingGroup[] {
  const blanks = ({ provenance }: MergedRow) => CONDITIONS.filter((key) => isEmpty(provenance, key)).length;
  const groups: RankingGroup[] = [];
  for (const mergedRow of mergedRows.toSorted((a, b) => blanks(a) - blanks(b))) {
    const { provenance } = mergedRow;
    const sharesARun = (other: MergedRow) => other.provenance.runs.some((run) => provenance.runs.includes(run));
    const fitting = groups.filter(({ conditions }) => differencesBetween(conditions, provenance).length === 0);
    const group = fitting.find((each) => each.mergedRows.some(sharesARun)) ?? fitting[0];
    if (group) {
      group.mergedRows.push(mergedRow);
      group.conditions = filledIn(group.conditions, provenance);
    } else {
      groups.push({ conditions: provenance, mergedRows: [mergedRow] });
    }
  }
  const firstRow = (group: RankingGroup) => mergedRows.findIndex((mergedRow) => group.mergedRows.includes(mergedRow));
  return groups.sort((a, b) => firstRow(a) - firstRow(b));
}

export function differencesAmong(groups: RankingGroup[]) {
  const found = groups.flatMap((a) => groups.flatMap((b) => differencesBetween(a.conditions, b.conditions)));
  return CONDITIONS.filter((key) => found.includes(key));
}
