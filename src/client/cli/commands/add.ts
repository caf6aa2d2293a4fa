/** `bench add`, and what it prints. */
import pLimit from "p-limit";
import { type Added, addProgram, type NotAdded } from "../../../add/add-program.ts";
import { refuseExisting } from "../../../add/draft-program.ts";
import { addOptions } from "../../../add/options.ts";
import { type Dropped, readSamples } from "../../../add/samples.ts";
import { findPrograms, findSources } from "../../../add/sources.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { toSettings } from "../../../config/run-settings.ts";
import { UsageError } from "../../../domain/fault.ts";
import { groupBy } from "../../../domain/lists.ts";
import { counted, printable } from "../../../domain/text/display.ts";
import { asJson } from "../../../report/formats/index.ts";
import { percent } from "../../../report/words/wording.ts";
import type { Action } from "../flags.ts";
import { say } from "../terminal/terminal.ts";
import { withGrader } from "./with-grader.ts";

const MOST_REASONS = 10;

export const action: Action = async (operands, flags) => {
  const options = addOptions(flags);
  const common = await resolveOptions(flags);
  const settings = toSettings(common);
  const found = findSources(operands, options, say);
  const samples = readSamples(options, say);
  const loose = found.find((each) => !("project" in each));
  if (options.test && loose) {
    throw new UsageError(
      `--test runs in a built project, and ${loose.typed} has no build. Name its folder, with --build.`,
    );
  }

  return withGrader(common, settings, async (grader) => {
    const sources = await findPrograms(grader, found, options.name);
    for (const { name } of sources) refuseExisting(options.to, name);
    const request = { grader, options, samples, packages: settings.packages ?? [] };
    const limit = pLimit(grader.pool.jobs);
    const adding = sources.map((source) => limit(() => addProgram(source, request)));
    // Each must have cleared its draft away before a failure of one ends the process.
    await Promise.allSettled(adding);
    const programs = await Promise.all(adding);
    process.stdout.write(common.format === "json" ? asJson({ programs }) : printable(addSummary(programs)));
    return programs.every(({ status }) => status === "added") ? 0 : 1;
  });
};

function addSummary(results: (Added | NotAdded)[]): string {
  const blocks = results.map((result) =>
    result.status === "added" ? addedLines(result) : [`Did not add ${result.program}.`, ...result.reason.split("\n")],
  );
  return blocks.map((lines) => `${lines.join("\n  ")}\n`).join("\n");
}

function addedLines({ path, vectors, tests, dropped, coverage, warnings }: Added): string[] {
  const { samples, grown } = vectors;
  const fromTests = tests ? `${vectors.tests} from its tests, ` : "";
  const lines = [
    `Added ${path} with ${counted(vectors.tests + samples + grown, "vector")}: ${fromTests}${samples} from samples, ${grown} grown.`,
    ...(tests?.set_aside ?? []).map(
      ({ runs, reason }) => `Set aside ${counted(runs, "run")} of the tests that ${reason}.`,
    ),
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
