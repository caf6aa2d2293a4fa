/** What `bench show` prints, as Markdown. It reads one trial at a time, and of that only what is asked for. */
import { modelAndProgram } from "../../domain/manifest.ts";
import type { Program } from "../../domain/program.ts";
import { programKey, type TranslationResult } from "../../domain/result.ts";
import { counted, excerpt } from "../../domain/text/display.ts";
import type { Run } from "../../runs/run.ts";
import { readAttempts, type Trial } from "../../store/results.ts";
import { readAgentWork } from "../agents/read-work.ts";
import { findingsOf, showsVector } from "../findings.ts";
import { columnTable } from "../formats/table.ts";
import type { Column } from "../words/columns.ts";
import { fraction } from "../words/numbers.ts";
import { trialNote } from "../words/trial-text.ts";
import { type Details, detailsOfTrial } from "./details.ts";
import { verdictOfTrial, verdictText } from "./verdict.ts";

/** Of more trials than this, only the table is printed unless details are asked for. */
const MOST_TRIALS = 12;
const MOST_VECTORS = 3;

type StoredRun = Pick<Run, "records" | "manifest">;

export async function* showTrials(run: StoredRun, trials: Trial[], wanted: Details): AsyncIterable<string> {
  const results = trials.map(({ result }) => result);
  const hasDetails = Object.values(wanted).includes(true);
  const isTableOnly = trials.length > MOST_TRIALS && !hasDetails;
  if (trials.length > 1) yield `${verdictTable(results)}\n\n`;
  const readProgram = programReader(run);
  for (const trial of isTableOnly ? [] : trials) {
    const { key, result } = trial;
    const attempts = await run.records.gradedAttempts(key);
    // The table has said all that there is of a trial that has not begun.
    if (trials.length > 1 && result.status === "pending" && attempts.length === 0 && !result.agent?.calls) continue;
    const program = showsVector(result) ? await readProgram(trial) : undefined;
    const findings = findingsOf(result, attempts, program, wanted.grading ? Infinity : MOST_VECTORS);
    const parts = [
      ...verdictOfTrial({ result, attempts, findings }, run.manifest.settings.samples > 1),
      ...(hasDetails ? await readDetails(run, trial, wanted) : []),
    ];
    yield `${parts.filter(Boolean).join("\n\n")}\n\n`;
  }
  if (isTableOnly)
    yield `For the inputs and measures, choose among these ${counted(trials.length, "trial")} with --model or --sample.\n`;
  if (!wanted.grading) yield `${moreOnRequest(results, wanted)}\n`;
}

async function readDetails(run: StoredRun, trial: Trial, wanted: Details): Promise<string[]> {
  if (!wanted.code && !wanted.prompts && !trial.result.agent) return [];
  const attempts = await readAttempts(run.records, run.manifest, trial.key);
  return detailsOfTrial(attempts, wanted.steps ? await readAgentWork(run, trial, attempts) : [], wanted);
}

/** It keeps the last program, which may be large. A damaged one costs a finding its input, and no more. */
function programReader({ records, manifest }: StoredRun) {
  let last: { index: number; program: Promise<Program | undefined> } | undefined;
  return ({ key }: Trial) => {
    const { hash } = modelAndProgram(manifest, key).info;
    if (last?.index !== key.program)
      last = { index: key.program, program: records.program(hash).catch(() => undefined) };
    return last.program;
  };
}

function verdictTable(results: TranslationResult[]): string {
  const differs = (of: (result: TranslationResult) => unknown) => new Set(results.map(of)).size > 1;
  const columns: (Column<TranslationResult> | false)[] = [
    { title: "Model", cell: ({ model }) => model },
    differs(programKey) && { title: "Program", cell: programKey },
    differs(({ sample }) => sample) && { title: "Sample", cell: ({ sample }) => sample },
    { title: "Verdict", cell: verdictText },
    results.some(({ port_score }) => typeof port_score === "number") && {
      title: "Port score",
      cell: ({ port_score }) => fraction(port_score),
    },
    results.some(briefCause) && { title: "Cause", cell: briefCause },
  ];
  return columnTable(
    columns.filter((column) => column !== false),
    results,
  );
}

function briefCause(result: TranslationResult): string | undefined {
  const cause = findingsOf(result, [])[0]?.cause.replace(/^passes its vectors, but /, "") ?? trialNote(result);
  return cause && excerpt(cause, 100);
}

function moreOnRequest(results: TranslationResult[], wanted: Details): string {
  const offers = [
    !wanted.code && "--code (the code and its changes)",
    !wanted.prompts && "--prompts (and replies)",
    !wanted.steps && results.some(({ agent }) => agent) && "--steps (the agent's)",
  ];
  return `For more, add ${[offers.filter(Boolean).join(", "), "--all"].filter(Boolean).join(" or ")}.`;
}
