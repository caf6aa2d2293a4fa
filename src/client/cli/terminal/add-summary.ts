/** What `bench add` prints at its end. */
import { basename } from "node:path";
import type { Added, NotAdded } from "../../../add/add-program.ts";
import type { Dropped } from "../../../add/vectors/answered.ts";
import { originOf } from "../../../add/vectors/vector-names.ts";
import { groupBy } from "../../../domain/lists.ts";
import { counted, listFirst } from "../../../domain/text/display.ts";
import { percent } from "../../../report/words/numbers.ts";

/** Of each list. `--format json` has them all. */
const MOST_LINES = 8;
const MOST_FUNCTIONS = 12;
const MOST_NAMES = 6;

export function addSummary(results: (Added | NotAdded)[]): string {
  const blocks = results.map((result) =>
    result.status === "added" ? addedLines(result) : [`Did not add ${result.program}.`, ...result.reason.split("\n")],
  );
  return blocks.map((lines) => `${lines.join("\n  ")}\n`).join("\n");
}

function addedLines(added: Added): string[] {
  const { path, vectors, tests, dropped, undefined_behaviour: findings } = added;
  const total = counted(vectors.tests + vectors.samples + vectors.grown, "vector");
  const fromTests = tests ? `${vectors.tests} from its tests, ` : "";
  const droppedFrom = (origin: string) =>
    dropped.filter(({ input, grown }) => (grown ? "grown" : originOf({ name: input })) === origin);
  return [
    `Added ${path} with ${total}: ${fromTests}${vectors.samples} from samples, ${vectors.grown} grown.`,
    ...libraryLines(added),
    ...firstFew((added.workloads ?? []).map((workload) => `Speed is measured on ${workload}.`)),
    ...(tests?.set_aside ?? []).map(
      ({ runs, reason }) => `Set aside ${counted(runs, "run")} of the tests that ${reason}.`,
    ),
    ...firstFew(droppedFrom("samples").map(({ input, reason }) => `Dropped ${input}: ${reason}`)),
    ...firstFew(byReason(droppedFrom("tests"), "test run")),
    ...firstFew(byReason(droppedFrom("grown"), "found input")),
    ...firstFew(findings.map(({ place, what }) => `Undefined behaviour that changes no answer, at ${place}: ${what}`)),
    ...added.warnings,
    ...coverageLines(added),
    ...added.weaknesses.map((weakness) => `Weak: ${weakness}`),
  ];
}

function libraryLines({ library }: Added): string[] {
  if (!library) return [];
  const { soname, symbols, headers, clients, set_aside: setAside } = library;
  const names = (some: { name: string }[]) => some.map(({ name }) => name);
  const declaredIn = listFirst(
    headers.map((path) => basename(path)),
    MOST_NAMES,
  );
  const alike = [...groupBy(setAside, ({ kind, reason }) => `${kind} that ${reason}`)];
  return [
    `It is ${soname}, with ${counted(symbols.length, "public symbol")} in ${declaredIn}: ${listFirst(names(symbols), MOST_NAMES)}`,
    `Clients: ${listFirst(clients, MOST_FUNCTIONS)}`,
    ...firstFew(alike.map(([what, all]) => `Set aside each ${what}: ${listFirst(names(all), MOST_NAMES)}`)),
  ];
}

function coverageLines({ coverage, vectors }: Added): string[] {
  if (!coverage) return [];
  const { before, after } = coverage;
  const given = [vectors.tests > 0 && "tests", vectors.samples > 0 && "samples"].filter(Boolean).join(" and ");
  const shares = (key: "lines" | "branches") =>
    given && vectors.grown > 0
      ? `${percent(before[key])} by the ${given}, ${percent(after[key])} by all`
      : percent(after[key]);
  return [
    `Lines run:      ${shares("lines")}`,
    `Branches taken: ${shares("branches")}`,
    `Functions not reached: ${listFirst(after.unreached, MOST_FUNCTIONS) || "none"}`,
  ];
}

/** One entry for each reason, with the shortest input: it may well show a bug in the C. */
function byReason(dropped: Dropped[], noun: string): string[] {
  return [...groupBy(dropped, ({ reason }) => reason)].map(([reason, all]) => {
    const shortest = all.reduce((a, b) => (b.input.length < a.input.length ? b : a));
    return `Dropped ${counted(all.length, noun)}: ${reason}\n    such as ${shortest.input}`;
  });
}

function firstFew(lines: string[]): string[] {
  if (lines.length <= MOST_LINES) return lines;
  return [...lines.slice(0, MOST_LINES), `--format json has the other ${lines.length - MOST_LINES}.`];
}
