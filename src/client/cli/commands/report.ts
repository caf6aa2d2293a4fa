/** `bench report`, and where any report goes: standard output, or the file that `--report` or `--output` names. */
import { constants, existsSync } from "node:fs";
import { access, mkdir, open, realpath, rmdir, stat, unlink, writeFile } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { isWithin } from "../../../corpus/places.ts";
import { messageOf, UsageError } from "../../../domain/fault.ts";
import { readFindings } from "../../../report/findings.ts";
import { FORMATS } from "../../../report/formats/index.ts";
import { type FullReport, readReport } from "../../../report/report.ts";
import { listCaveats } from "../../../report/words/caveats.ts";
import { findRun } from "../../../runs/run.ts";
import type { Action } from "../flags.ts";
import { MOST_ON_SCREEN, terminalLeaderboard } from "../terminal/leaderboard.ts";
import { showCommand } from "../terminal/next-commands.ts";
import { say } from "../terminal/terminal.ts";

export const action: Action = async (given, { format: wanted, output, ...flags }) => {
  const options = await resolveOptions(flags);
  const [, render] = Object.entries(FORMATS).find(([name]) => name === (wanted ?? options.format)) ?? [];
  if (!render)
    throw new UsageError(`--format must be one of ${Object.keys(FORMATS).join(", ")}, not ${JSON.stringify(wanted)}.`);
  const runs = await Promise.all(given.map((name) => findRun(name, options)));
  const fullReport = await readReport(runs, options.rankBy);
  const { report } = fullReport;
  if (typeof output === "string" || isReportWanted(wanted, options.format)) {
    if (report.differences.length > 0) say(`Warning: ${listCaveats(report)[0]}`);
    const text = await render(fullReport);
    await (typeof output === "string" ? saveAs(output, text) : print(text));
  } else {
    await printScreen(fullReport);
  }
  return report.leaderboard.some(({ incomplete }) => incomplete) ? 1 : 0;
};

/** A script always gets the whole report. A person at a terminal gets one screen, unless they ask for a format. */
export const isReportWanted = (flag: unknown, format: string): boolean =>
  flag !== undefined || format !== "markdown" || !process.stdout.isTTY;

async function printScreen(fullReport: FullReport): Promise<void> {
  const { report } = fullReport;
  const findings = await readFindings(fullReport, MOST_ON_SCREEN);
  await print([terminalLeaderboard(report, findings)]);
  say("For the whole report, add --format markdown, or --format html --output FILE.");
  const show = report.runs.length === 1 && showCommand(report, findings[0]);
  if (show) say(`More: ${show}`);
}

/** It keeps pace with the reader, and ends when that has seen enough. */
export async function print(text: Iterable<string> | AsyncIterable<string>): Promise<void> {
  for await (const piece of text) {
    const error = await new Promise((goOn) => {
      const hasRoom = process.stdout.write(piece, goOn);
      if (hasRoom) goOn(undefined);
    });
    if (error) return;
  }
}

export async function saveAs(path: string, text: Iterable<string>): Promise<void> {
  try {
    await makeFolders(missingFolders(path));
    await writeFile(path, text);
  } catch (error) {
    throw unwritable(path, error);
  }
}

/** Refuses a path at which `saveAs` would fail, and leaves everything as it was. `out` is the folder of runs. */
export async function requireWritable(path: string, out: string): Promise<void> {
  try {
    const existing = await stat(path).catch(() => undefined);
    if (existing?.isDirectory()) throw new Error("it is a folder. Name a file.");
    if (isWithin(resolve(path), resolve(out))) throw new Error("runs are written below it. Name a file.");
    if (!existing) await tryCreating(path);
    else if (existing.isFile()) await (await open(path, constants.O_WRONLY)).close();
    // Opening a pipe would wait for its reader, and closing it would end that reader's input.
    else await access(path, constants.W_OK);
  } catch (error) {
    throw unwritable(path, error);
  }
}

/** Permissions do not tell of every read-only place, nor of a name that is too long. */
async function tryCreating(path: string): Promise<void> {
  const folders = missingFolders(path);
  try {
    await makeFolders(folders);
    await (await open(path, "a")).close();
    // If the path is a link to nothing, the new file is at its other end.
    await unlink(await realpath(path));
  } finally {
    for (const folder of folders.toReversed()) await rmdir(folder).catch(() => undefined);
  }
}

/** Those above `path`, outermost first. */
function missingFolders(path: string): string[] {
  const folder = dirname(path);
  return folder === path || existsSync(folder) ? [] : [...missingFolders(folder), folder];
}

/** One by one: Node's recursive `mkdir` never returns where a folder can be neither found nor made, as in /proc. */
async function makeFolders(folders: string[]): Promise<void> {
  for (const folder of folders) {
    await mkdir(folder).catch((error: unknown) => {
      if (!existsSync(folder)) throw error;
    });
  }
}

const unwritable = (path: string, error: unknown) =>
  new UsageError(`The report cannot be written to ${path}: ${messageOf(error)}`);
