/** A run as it would be, before anything is written or paid for. */
import pLimit from "p-limit";
import type { LimitOptions } from "../config/options.ts";
import { type CorpusOptions, type SettingOptions, toSettings } from "../config/run-settings.ts";
import { withAddedCrates } from "../corpus/crust-bench.ts";
import { discover, type ProgramFolder } from "../corpus/discover.ts";
import { readProgram } from "../corpus/read-program.ts";
import type { Notify } from "../domain/events.ts";
import { BrokenProgram, UsageError } from "../domain/fault.ts";
import { lineCount } from "../domain/files.ts";
import { type Manifest, modelAndProgram } from "../domain/manifest.ts";
import type { Model } from "../domain/calls/model.ts";
import { describeAcceptedDifferences, getMechanicalRust, type Program, type ProgramInfo } from "../domain/program.ts";
import { shownSource } from "../domain/shown-source.ts";
import { trialId } from "../domain/refs.ts";
import type { Settings } from "../domain/settings.ts";
import { counted } from "../domain/text/display.ts";
import { addedCrates } from "../grading/cargo/allowed-crates.ts";
import { fingerprint } from "../store/hash.ts";
import { requireRoomForTrials } from "../store/results.ts";
import { hashPrompts } from "../translators/prompts-hash.ts";
import { WORDING } from "../translators/wording.ts";
import { warnOfLackingCrates } from "./import/lacking-crates.ts";
import { type ReadProgram, readRecordedReplies, type RecordedTrial, type Snapshot } from "./import/recorded-replies.ts";
import { resolveRunLimits } from "./limits.ts";
import { isAlwaysProject } from "../domain/crate.ts";
import { firstProjectIn } from "./import/replay.ts";

/** What a run is given when it is created, or gains later. */
type NotInDraft = "formatVersion" | "id" | "name" | "createdAt" | "graderRules" | "earlierLimits";

export interface Draft extends Omit<Manifest, NotInDraft> {
  snapshots: Snapshot[];
  /** Those of the run that is graded again. */
  crateLocks?: { key: string; lock: string }[];
  recorded: RecordedTrial[];
}

export type DraftOptions = CorpusOptions & SettingOptions & LimitOptions;

export async function draftRun(
  paths: string[],
  models: Model[],
  options: DraftOptions,
  notify: Notify,
): Promise<Draft> {
  const asked = toSettings(options);
  if (asked.skipTests && (asked.holdout > 0 || asked.differential > 0)) {
    throw new UsageError("--skip-tests runs nothing, so it cannot go with --holdout or --differential.");
  }
  const folders = await findPrograms(paths, options, notify);
  requireRoomForTrials(models.length * folders.length * asked.samples);
  const needsProjects = asked.project ? undefined : await whyProjects(folders, models, asked.samples);
  if (needsProjects) notify(`${needsProjects}, so this is a --project run for every contestant.`);
  const settings = needsProjects ? toSettings({ ...options, project: true }) : asked;
  if (settings.crates && !settings.project) {
    throw new UsageError("--crates needs --project: a translation of one file may use only libc.");
  }
  const read = await readFolders(folders, options, settings, notify);
  const programs = read.map(({ info }) => info);
  sayWhatIsTooLong(programs, settings, notify);
  const { recorded, copies } = await readRecordedReplies(models, read, settings.samples, notify);
  const replayed = recorded.flatMap(({ key, replies }) => {
    const { model, info } = modelAndProgram({ models, programs, settings }, key);
    return model.kind === "replay" && info.skipReason === undefined ? { type: info.type, replies } : [];
  });
  warnOfLackingCrates(replayed, settings, notify);
  return {
    settings,
    differentialIsDefault: options.differential === undefined,
    pace: resolveRunLimits(options),
    promptsHash: hashPrompts(settings, WORDING, programs),
    wording: WORDING,
    rounds: 1,
    programs,
    models,
    copiedSamples: copies.length > 0 ? copies.map(trialId) : undefined,
    snapshots: read.flatMap(({ snapshot }) => snapshot ?? []),
    recorded,
  };
}

function sayWhatIsTooLong(programs: ProgramInfo[], { maxLines, project }: Settings, notify: Notify): void {
  const tooLong = programs.filter(({ hash, skipReason }) => hash !== undefined && skipReason !== undefined).length;
  if (tooLong === 0) return;
  const remedy = project ? "Raise it, or leave it out." : "Raise it, or use --project, which has no default limit.";
  notify(`--max-lines ${maxLines} skips ${tooLong} of ${counted(programs.length, "program")}. ${remedy}`);
}

/** The settings that decide what is read of a corpus. */
type CorpusSettings = Partial<Pick<Settings, "maxLines" | "crates">>;

export async function readPrograms(
  paths: string[],
  options: CorpusOptions,
  reading: CorpusSettings = {},
  notify?: Notify,
): Promise<ReadProgram[]> {
  return readFolders(await findPrograms(paths, options, notify), options, reading, notify);
}

export async function findPrograms(
  paths: string[],
  { match }: Pick<CorpusOptions, "match">,
  notify?: Notify,
): Promise<ProgramFolder[]> {
  if (paths.length === 0) throw new UsageError("Name a folder of programs: bench start PATH --models A,B");
  return discover(paths, { match: match === undefined ? undefined : new RegExp(match), notify });
}

/** One at a time, so that only one program is in memory. */
function readFolders(
  folders: ProgramFolder[],
  options: CorpusOptions,
  reading: CorpusSettings,
  notify?: Notify,
): Promise<ReadProgram[]> {
  const { maxLines = Infinity } = reading;
  const crates = addedCrates(reading);
  return pLimit(1).map(folders, async (folder) => {
    const { name, collection, type } = folder;
    try {
      const read = async (warn?: Notify) => withAddedCrates(await readProgram(folder, options, warn), crates);
      const program = await read(notify);
      const lines = lineCount(shownSource(program));
      const { sourceType } = program;
      const hasMechanical = getMechanicalRust(program) !== undefined;
      const hash = fingerprint(program);
      const acceptedDifferences = describeAcceptedDifferences(program);
      const info = {
        name,
        collection,
        type: program.type,
        sourceType,
        hash,
        hasMechanical,
        lines,
        acceptedDifferences,
      };
      if (lines <= maxLines) return { info, snapshot: { hash, load: () => readAgain(folder, read, hash) } };
      return { info: { ...info, skipReason: `Its source has ${lines} lines, over --max-lines ${maxLines}.` } };
    } catch (error) {
      if (error instanceof BrokenProgram) return { info: { name, collection, type, skipReason: error.message } };
      throw error;
    }
  });
}

async function readAgain(folder: ProgramFolder, read: () => Promise<Program>, hash: string): Promise<Program> {
  try {
    const program = await read();
    if (fingerprint(program) === hash) return program;
  } catch (error) {
    if (!(error instanceof BrokenProgram)) throw error;
  }
  throw new UsageError(`${folder.path} changed while the corpus was being read. Run the command again.`);
}

/** Why a run cannot be one of single files, if it cannot. Its contestants are ranked together, so it holds for all. */
export async function whyProjects(
  programs: ProgramInfo[],
  models: Model[],
  samples: number,
): Promise<string | undefined> {
  const agent = models.find(({ kind }) => kind === "agent");
  if (agent) return `${agent.name} is an agent`;
  const crate = programs.find(({ type }) => isAlwaysProject(type));
  if (crate) return `${crate.name} can only be translated as a project`;
  for (const { id } of models.filter(({ kind }) => kind === "replay")) {
    const folder = await firstProjectIn(id, programs, samples);
    if (folder) return `${folder} is a Cargo project`;
  }
  return undefined;
}
