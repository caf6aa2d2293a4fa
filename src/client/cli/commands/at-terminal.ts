/** What the commands that conduct a run have in common: progress, Ctrl-C, the report and the exit status. */
import { relative } from "node:path";
import type { Options } from "../../../config/options.ts";
import { messageOf } from "../../../domain/fault.ts";
import { exportRun } from "../../../report/export.ts";
import { FORMATS } from "../../../report/formats/index.ts";
import { buildReport, withTrials } from "../../../report/report.ts";
import type { Run } from "../../../runs/run.ts";
import type { Observer } from "../../launch/observer.ts";
import { INTERRUPTED, interruptSignal } from "../terminal/interrupts.ts";
import { terminalLeaderboard } from "../terminal/leaderboard.ts";
import { terminalProgress } from "../terminal/progress.ts";
import { say } from "../terminal/say.ts";
import { requireWritable, saveAs } from "./report-file.ts";

export async function conductAtTerminal(
  options: Options,
  conduct: (observer: Observer) => Promise<Run>,
): Promise<number> {
  if (options.report) await requireWritable(options.report, options.out);
  const signal = interruptSignal();
  const progress = terminalProgress();
  const run = await conduct({ ...progress, signal })
    .catch((error: unknown) => {
      if (!signal.aborted) throw error;
    })
    .finally(() => progress.close());
  if (!run) {
    say("Stopped during set-up, before any model was called. To continue, type the same command again.");
    return INTERRUPTED;
  }
  let written = true;
  const fullReport = await exportRun(run).catch(async (error: unknown) => {
    written = false;
    say(`The reports and crates cannot be written to ${run.folder}: ${messageOf(error)}`);
    return buildReport([await withTrials(run)]);
  });
  const { report } = fullReport;
  const text = FORMATS[options.format](fullReport);
  if (!signal.aborted) process.stdout.write(text);
  const copied = !options.report || (await saveCopy(options.report, text));

  if (!options.detach) process.stderr.write(terminalLeaderboard(report));
  const folder = shellWord(relative(".", run.folder).startsWith("..") ? run.folder : relative(".", run.folder) || ".");
  const left = report.error_count + report.pending_count;
  if (left === 0 && !written) say(`Every trial is finished. To write the files: bench resume ${folder}`);
  else if (left === 0) say(`The run is complete. Its files are in ${folder}`);
  else if (options.detach) say(`The run is with the cluster. To see how it goes: bench status ${folder}`);
  else say(`${left} of ${report.total_programs} trials are unfinished. To continue: bench resume ${folder}`);
  if (!copied) say(`To write the report again: bench report ${folder} --format ${options.format} --output PATH`);
  if (signal.aborted) return INTERRUPTED;
  return copied && ((left === 0 && written) || options.detach) ? 0 : 1;
}

/** Models have been paid by now, so a failure is no longer wrong usage, and must not hide the results. */
async function saveCopy(path: string, text: string): Promise<boolean> {
  try {
    await saveAs(path, text);
    return true;
  } catch (error) {
    say(messageOf(error));
    return false;
  }
}

const shellWord = (text: string): string => (/^[\w./:@+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);
