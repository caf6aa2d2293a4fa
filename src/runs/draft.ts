/** A run as it would be, before anything is written or paid for. */
import pLimit from "p-limit";
import type { LimitOptions } from "../config/options.ts";
import { type CorpusOptions, type SettingOptions, settingsOf } from "../config/run-settings.ts";
import { discover } from "../corpus/discover.ts";
import { readProgram } from "../corpus/read-program.ts";
import type { Notify } from "../domain/events.ts";
import { BrokenProgram, UsageError } from "../domain/fault.ts";
import { lineCount } from "../domain/files.ts";
import type { Manifest } from "../domain/manifest.ts";
import type { Model } from "../domain/model.ts";
import type { Program } from "../domain/program.ts";
import type { RecordedReplies } from "../domain/records.ts";
import type { TrialKey } from "../domain/refs.ts";
import { fingerprint } from "../store/hash.ts";
import { promptsHashOf } from "../translators/prompts-hash.ts";
import { type ReadProgram, withRecordedReplies } from "./import/recorded-replies.ts";
import { runLimitsOf } from "./limits.ts";

export interface Draft extends Pick<
  Manifest,
  | "settings"
  | "pace"
  | "models"
  | "programs"
  | "promptsHash"
  | "rounds"
  | "earlierAttemptLimits"
  | "regradeOf"
  | "importedFrom"
> {
  snapshots: Program[];
  /** Those of the run that is graded again. */
  crateLocks?: { key: string; lock: string }[];
  recorded: { key: TrialKey; replies: RecordedReplies }[];
}

export type DraftOptions = CorpusOptions & SettingOptions & LimitOptions;

export async function draftRun(
  paths: string[],
  models: Model[],
  options: DraftOptions,
  notify: Notify,
): Promise<Draft> {
  const settings = settingsOf(options);
  if (settings.skipTests && (settings.holdout > 0 || settings.differential > 0)) {
    throw new UsageError("--skip-tests runs nothing, so it cannot go with --holdout or --differential.");
  }
  const read = await readPrograms(paths, options, settings.maxLines);
  const programs = read.map(({ info }) => info);
  const contestants = await Promise.all(
    models.map((model, index) => withRecordedReplies(model, index, read, settings.samples, notify)),
  );
  return {
    settings,
    pace: runLimitsOf(options),
    promptsHash: promptsHashOf(programs),
    rounds: 1,
    programs,
    models: contestants.map(({ model }) => model),
    snapshots: read.flatMap(({ program }) => program ?? []),
    recorded: contestants.flatMap(({ recorded }) => recorded),
  };
}

export async function readPrograms(
  paths: string[],
  options: CorpusOptions,
  maxLines = Infinity,
): Promise<ReadProgram[]> {
  if (paths.length === 0) throw new UsageError("Name a folder of programs: bench start PATH --models A,B");
  const folders = await discover(paths, { match: options.match === undefined ? undefined : new RegExp(options.match) });
  return pLimit(8).map(folders, async (folder) => {
    const { name, collection, type } = folder;
    try {
      const program = await readProgram(folder, options);
      const lines = lineCount(program.source);
      const { sourceType, mechanical } = program;
      const info = {
        name,
        collection,
        type: program.type,
        sourceType,
        hash: fingerprint(program),
        hasMechanical: Boolean(mechanical),
      };
      if (lines <= maxLines) return { info, program };
      return { info: { ...info, skipReason: `Its source has ${lines} lines, over --max-lines ${maxLines}.` } };
    } catch (error) {
      if (error instanceof BrokenProgram) return { info: { name, collection, type, skipReason: error.message } };
      throw error;
    }
  });
}
