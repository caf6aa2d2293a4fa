/** The commands that launch a run, and what they have in common: progress, Ctrl-C, the report and the exit status. */
import { join } from "node:path";
import { resolveModels } from "../../../config/models.ts";
import type { Flags } from "../../../config/options.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { isOpen } from "../../../domain/calls/batch.ts";
import { messageOf, UsageError } from "../../../domain/fault.ts";
import { awaitsMeasuring } from "../../../domain/measures/port.ts";
import type { TranslationReport } from "../../../domain/report.ts";
import { isSuccess } from "../../../domain/result.ts";
import { counted } from "../../../domain/text/display.ts";
import { exportRun } from "../../../report/export.ts";
import { readFindings } from "../../../report/findings.ts";
import { asJson, FORMATS } from "../../../report/formats/index.ts";
import { type FullReport, readReport } from "../../../report/report.ts";
import { draftRun } from "../../../runs/draft.ts";
import { draftRegrade } from "../../../runs/regrade.ts";
import { findRun, type Run } from "../../../runs/run.ts";
import { BatchRecords } from "../../../store/batch-records.ts";
import type { Observer } from "../../launch/observer.ts";
import { resumeRun, startDraft, startRun } from "../../launch/start.ts";
import { estimateMarkdown, estimateRun } from "../estimate.ts";
import type { Action } from "../flags.ts";
import { MOST_ON_SCREEN, terminalLeaderboard } from "../terminal/leaderboard.ts";
import { showCommand, typedPath } from "../terminal/next-commands.ts";
import { terminalProgress } from "../terminal/progress.ts";
import { INTERRUPTED, interruptSignal, say } from "../terminal/terminal.ts";
import { isReportWanted, print, requireWritable, saveAs } from "./report.ts";

export const start: Action = async (paths, flags) => {
  const options = await terminalOptions(flags);
  if (!options.dryRun) return runInTerminal(options, (observer) => startRun(paths, options, observer));

  if (options.retryFailed)
    throw new UsageError("--dry-run describes a new run. For what is left of one, use `bench status`.");
  const estimate = await estimateRun(await draftRun(paths, resolveModels(options, say), options, say));
  process.stdout.write(options.format === "json" ? asJson(estimate) : estimateMarkdown(estimate));
  return 0;
};

export const resume: Action = async ([given = ""], flags) => {
  const options = await terminalOptions(flags);
  const run = await findRun(given, options);
  return runInTerminal(options, (observer) => resumeRun(run, options, observer));
};

export const regrade: Action = async ([given = ""], flags) => {
  const options = await terminalOptions(flags);
  const draft = await draftRegrade(await findRun(given, options), options);
  return runInTerminal(options, (observer) => startDraft(draft, options, observer));
};

async function terminalOptions(flags: Record<string, unknown>) {
  const options = await resolveOptions(flags);
  return { ...options, printsReport: isReportWanted(flags.format, options.format) };
}

type Launch = (observer: Observer) => Promise<Run>;
export type TerminalOptions = Pick<Flags, "out" | "report" | "format" | "detach"> & { printsReport?: boolean };

/** Resolves to the exit status. */
export async function runInTerminal(options: TerminalOptions, launch: Launch): Promise<number> {
  if (options.report) await requireWritable(options.report, options.out);
  const signal = interruptSignal();
  const run = await showingProgress(launch, signal);
  if (!run) {
    say("Stopped during set-up, before any model was called. To continue, type the same command again.");
    return INTERRUPTED;
  }

  const { fullReport, exported } = await tryExport(run);
  const { report } = fullReport;
  const text = () => FORMATS[options.format](fullReport);
  if (!signal.aborted && options.printsReport !== false) await print(await text());
  const copied = !options.report || (await trySave(options.report, await text()));

  const folder = typedPath(run.folder);
  const findings = options.detach ? [] : await readFindings(fullReport, MOST_ON_SCREEN);
  if (!options.detach) {
    process.stderr.write(terminalLeaderboard(report, findings));
    await sayOpenBatches(run, folder);
    sayUnmeasuredPasses(report, folder);
  }
  say(nextStep(report, folder, { exported, detached: options.detach }));
  const show = options.detach ? undefined : showCommand(report, findings[0]);
  if (show && exported) say(`Page: ${typedPath(join(run.folder, "leaderboard.html"))}`);
  if (show) say(`More: ${show}`);
  if (!copied) say(`To write the report again: bench report ${folder} --format ${options.format} --output PATH`);

  if (signal.aborted) return INTERRUPTED;
  const isComplete = countUnfinished(report) === 0 && exported;
  return copied && (isComplete || options.detach) ? 0 : 1;
}

/** Resolves to nothing if Ctrl-C comes before there is a run. */
async function showingProgress(launch: Launch, signal: AbortSignal): Promise<Run | undefined> {
  const progress = terminalProgress();
  try {
    return await launch({ ...progress, signal });
  } catch (error) {
    if (signal.aborted) return undefined;
    throw error;
  } finally {
    progress.close();
  }
}

/** The results are in the store, so they are shown even if the run's folder cannot be written. */
async function tryExport(run: Run): Promise<{ fullReport: FullReport; exported: boolean }> {
  try {
    return { fullReport: await exportRun(run), exported: true };
  } catch (error) {
    say(`The reports and crates cannot be written to ${run.folder}: ${messageOf(error)}`);
    return { fullReport: await readReport([run]), exported: false };
  }
}

/** Models have been paid by now, so a failure is no longer wrong usage, and must not hide the results. */
async function trySave(path: string, text: Iterable<string>): Promise<boolean> {
  try {
    await saveAs(path, text);
    return true;
  } catch (error) {
    say(messageOf(error));
    return false;
  }
}

/** They cost money whether or not anything waits for them. */
async function sayOpenBatches({ records, manifest }: Run, folder: string): Promise<void> {
  const open = (await new BatchRecords(records).ofRun(manifest).catch(() => [])).filter(isOpen).length;
  if (open === 0) return;
  say(`The provider goes on with ${counted(open, "batch", "batches")}. To stop that: bench cancel ${folder}`);
}

function sayUnmeasuredPasses({ results }: TranslationReport, folder: string): void {
  const failed = results.filter((result) => result.measuring_failed);
  const which = failed.every(isSuccess) ? counted(failed.length, "pass", "passes") : counted(failed.length, "trial");
  if (failed.length > 0) say(`Measuring failed for ${which}. To try again: bench resume ${folder}`);
}

function nextStep(report: TranslationReport, folder: string, state: { exported: boolean; detached: boolean }): string {
  const left = countUnfinished(report);
  if (left === 0 && state.exported) return `The run is complete. Its files are in ${folder}`;
  if (left === 0) return `Every trial is finished. To write the files: bench resume ${folder}`;
  if (state.detached) return `The run is with the cluster. To see how it goes: bench status ${folder}`;
  return `${left} of ${report.total_programs} trials are unfinished. To continue: bench resume ${folder}`;
}

const countUnfinished = ({ error_count, pending_count, results }: TranslationReport): number =>
  error_count + pending_count + results.filter(awaitsMeasuring).length;
