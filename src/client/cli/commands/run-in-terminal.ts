/** What the commands that launch a run have in common: progress, Ctrl-C, the report and the exit status. */
import { relative } from "node:path";
import { quote } from "shlex";
import type { OutputOptions } from "../../../config/options.ts";
import { isOpen } from "../../../domain/calls/batch.ts";
import { messageOf } from "../../../domain/fault.ts";
import { awaitsMeasuring } from "../../../domain/measures/port.ts";
import type { TranslationReport } from "../../../domain/report.ts";
import { isSuccess } from "../../../domain/result.ts";
import { counted } from "../../../domain/text/display.ts";
import { exportRun } from "../../../report/export.ts";
import { FORMATS } from "../../../report/formats/index.ts";
import type { Pieces } from "../../../report/formats/pieces.ts";
import { type FullReport, readReport } from "../../../report/report.ts";
import type { Run } from "../../../runs/run.ts";
import { BatchRecords } from "../../../store/batch-records.ts";
import type { Observer } from "../../launch/observer.ts";
import { INTERRUPTED, interruptSignal, say } from "../terminal/terminal.ts";
import { terminalLeaderboard } from "../terminal/leaderboard.ts";
import { terminalProgress } from "../terminal/progress.ts";
import { print, requireWritable, saveAs } from "./report-file.ts";

type Launch = (observer: Observer) => Promise<Run>;

/** Resolves to the exit status. */
export async function runInTerminal(
  options: OutputOptions & { printsReport?: boolean },
  launch: Launch,
): Promise<number> {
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
  if (!signal.aborted && options.printsReport !== false) await print(text());
  const copied = !options.report || (await trySave(options.report, text()));
  if (!options.detach) process.stderr.write(terminalLeaderboard(report));

  const folder = quote(shortPath(run.folder));
  if (!options.detach) await sayOpenBatches(run, folder);
  if (!options.detach) sayUnmeasuredPasses(report, folder);
  say(nextStep(report, folder, { exported, detached: options.detach }));
  if (!copied) say(`To write the report again: bench report ${folder} --format ${options.format} --output PATH`);

  if (signal.aborted) return INTERRUPTED;
  const isComplete = unfinishedIn(report) === 0 && exported;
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
async function trySave(path: string, text: Pieces): Promise<boolean> {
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
  const left = unfinishedIn(report);
  if (left === 0 && state.exported) return `The run is complete. Its files are in ${folder}`;
  if (left === 0) return `Every trial is finished. To write the files: bench resume ${folder}`;
  if (state.detached) return `The run is with the cluster. To see how it goes: bench status ${folder}`;
  return `${left} of ${report.total_programs} trials are unfinished. To continue: bench resume ${folder}`;
}

const unfinishedIn = ({ error_count, pending_count, results }: TranslationReport): number =>
  error_count + pending_count + results.filter(awaitsMeasuring).length;

/** Relative, if it is within the current folder. */
function shortPath(path: string): string {
  const fromHere = relative(".", path) || ".";
  return fromHere.startsWith("..") ? path : fromHere;
}
