/** What `bench add` prints. */
import { groupBy } from "../../domain/lists.ts";
import { counted } from "../../domain/text/display.ts";
import { percent } from "../../report/words/wording.ts";
import type { Added, NotAdded } from "../../add/add-program.ts";
import type { Dropped } from "../../add/samples.ts";

const MOST_REASONS = 10;

export function addSummary(results: (Added | NotAdded)[]): string {
  const blocks = results.map((result) =>
    result.status === "added" ? addedLines(result) : [`Did not add ${result.program}.`, ...result.reason.split("\n")],
  );
  return blocks.map((lines) => `${lines.join("\n  ")}\n`).join("\n");
}

function addedLines({ path, vectors: { samples, grown }, dropped, coverage, warnings }: Added): string[] {
  const lines = [
    `Added ${path} with ${counted(samples + grown, "vector")}: ${samples} from samples, ${grown} grown.`,
    ...dropped.filter((each) => !each.grown).map(({ input, reason }) => `Dropped ${input}: ${reason}`),
    ...droppedFinds(dropped.filter((each) => each.grown)),
    ...warnings,
  ];
  if (!coverage) return lines;
  const { before, after } = coverage;
  return [
    ...lines,
    `Lines run:      ${percent(before.lines)} by the samples, ${percent(after.lines)} by all`,
    `Branches taken: ${percent(before.branches)} by the samples, ${percent(after.branches)} by all`,
    `Functions not reached: ${after.unreached.join(", ") || "none"}`,
  ];
}

/** One line for each reason, with the shortest input: it may well show a bug in the C. */
function droppedFinds(dropped: Dropped[]): string[] {
  const lines = [...groupBy(dropped, ({ reason }) => reason)].map(([reason, all]) => {
    const shortest = all.reduce((a, b) => (b.input.length < a.input.length ? b : a));
    return `Dropped ${counted(all.length, "found input")}, such as ${shortest.input}: ${reason}`;
  });
  if (lines.length <= MOST_REASONS) return lines;
  return [...lines.slice(0, MOST_REASONS), `--format json has the ${lines.length - MOST_REASONS} other reasons.`];
}
