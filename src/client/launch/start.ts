/** Where every run begins, for the command line and the library alike. */
import { resolveModels } from "../../config/models.ts";
import type { Flags, ModelOptions } from "../../config/options.ts";
import type { Model } from "../../domain/calls/model.ts";
import type { Notify } from "../../domain/events.ts";
import { UsageError } from "../../domain/fault.ts";
import type { Settings } from "../../domain/settings.ts";
import { requireAllowedCrates, requireCratesToExist } from "../../grading/cargo/allowed-crates.ts";
import { unlessAborted } from "../../host/promises.ts";
import { createRun } from "../../runs/create.ts";
import { type Draft, type DraftOptions, draftRun } from "../../runs/draft.ts";
import { findUnfinishedMatch } from "../../runs/find-unfinished.ts";
import { draftFromForeignRun, findForeignRun } from "../../runs/import/llm-translation.ts";
import { withLimits } from "../../runs/limits.ts";
import { describeNewRound, openNewRound, planNewRound, refuseChangedSettings } from "../../runs/new-round.ts";
import { findRun, hasSharedStore, type RunLocations, type Run } from "../../runs/run.ts";
import { requireTrust, type TrustOptions } from "../../runs/trust.ts";
import { describeCap, estimateWhileStoring } from "./cost-notice.ts";
import { type LaunchOptions, withLauncher, type Workers } from "./launcher.ts";
import { type Observer, toNotify } from "./observer.ts";
import { inTurnToCreate } from "./owner.ts";

export type NewRunOptions = RunLocations & LaunchOptions & TrustOptions & Pick<Flags, "fresh">;
export type StartOptions = ModelOptions & DraftOptions & NewRunOptions & Pick<Flags, "retryFailed">;

/** Resolves when the run has ended, was stopped, or is detached. `models` stands in for those that the options name. */
export async function startRun(
  paths: string[],
  options: StartOptions,
  observer: Observer,
  models?: Model[],
): Promise<Run> {
  if (options.retryFailed !== undefined) return retryFailed(options.retryFailed, paths, options, observer);
  const notify = toNotify(observer);
  const draft = await draftRun(paths, models ?? resolveModels(options, notify), options, notify);
  return startDraft(draft, options, observer);
}

/** Continues an unfinished run that is like the draft, or else makes a new one, once nothing that it needs is missing. */
export async function startDraft(draft: Draft, options: NewRunOptions, observer: Observer): Promise<Run> {
  const notify = toNotify(observer);
  const began = new Date();
  const unfinished = options.fresh ? undefined : await findUnfinishedMatch(draft, options, notify);
  if (unfinished) await requireTrust(unfinished, options, "launch");
  return withLauncher(options, observer, async (launcher) => {
    if (unfinished) return launcher.runToEnd(await announceContinuing(unfinished, options, notify));
    const calls = { ...draft, models: modelsNeededBy(draft) };
    const workers = await launcher.prepare(calls, { sharedStore: options.store !== undefined });
    // A regrade brings its own versions.
    if (!draft.regradeOf) await unlessAborted(requireCrates(workers, draft.settings), observer.signal);
    const run = await inTurnToCreate(options.out, observer.signal, async () => {
      // An equal start may have made the run while this one was setting up.
      const made = options.fresh ? undefined : await findUnfinishedMatch(draft, options, undefined, began);
      if (!made) return createAndAnnounce(draft, options, notify);
      await requireTrust(made, options, "launch");
      return announceContinuing(made, options, notify);
    });
    return launcher.runToEnd(run);
  });
}

async function createAndAnnounce(draft: Draft, places: RunLocations, notify: Notify): Promise<Run> {
  const { snapshots, describe } = await estimateWhileStoring(draft);
  const run = await createRun({ ...draft, snapshots }, places);
  notify(`Started ${run.folder}`);
  const cost = await describe();
  if (cost) notify(cost);
  // The store has them now, and the draft stays in memory until the run ends.
  draft.recorded.length = 0;
  return run;
}

async function announceContinuing(run: Run, options: LaunchOptions, notify: Notify): Promise<Run> {
  notify(`Continuing the unfinished run ${run.folder}. For a new run, add --fresh.`);
  await announceCap(run, options, notify);
  return run;
}

async function announceCap(run: Run, options: LaunchOptions, notify: Notify): Promise<void> {
  const cap = await describeCap(withLimits(run, options).manifest);
  if (cap) notify(cap);
}

async function requireCrates(workers: Workers, settings: Settings): Promise<void> {
  if (!("local" in workers)) return requireCratesToExist(settings);
  // A crate may bind a C library that only the run's packages bring.
  return requireAllowedCrates(await workers.local.grader.withSettings(settings), settings);
}

export async function resumeRun(run: Run, options: LaunchOptions & TrustOptions, observer: Observer): Promise<Run> {
  await requireTrust(run, options, "launch");
  return withLauncher(options, observer, (launcher) => launcher.runToEnd(run));
}

/** A run of ours gets a new round. One that llm_translation made is taken over into a new run. */
async function retryFailed(given: string, paths: string[], options: StartOptions, observer: Observer): Promise<Run> {
  const notify = toNotify(observer);
  const foreign = await findForeignRun(given, options.out);
  if (foreign) return startDraft(await draftFromForeignRun(foreign, paths, options, notify), options, observer);

  const run = await findRun(given, options);
  if (options.fresh) throw new UsageError("Give either --retry-failed (--resume) or --fresh, not both.");
  refuseChangedSettings(run, options);
  await requireTrust(run, options, "launch");
  return withLauncher(options, observer, async (launcher) => {
    if (await launcher.isRunning(run)) throw new UsageError(`${run.manifest.name} is still running. Cancel it first.`);
    await launcher.prepare(withLimits(run, options).manifest, { sharedStore: hasSharedStore(run) });
    const round = await planNewRound(run, paths, options, notify);
    describeNewRound(round).forEach(notify);
    await announceCap(run, options, notify);
    return launcher.runToEnd(await openNewRound(round));
  });
}

/** If every translation is imported, a key is needed only when one of them fails today. */
function modelsNeededBy({ models, importedFrom, programs, recorded }: Draft): Model[] {
  const tried = programs.filter(({ skipReason }) => !skipReason);
  const isAllImported = importedFrom !== undefined && recorded.length >= tried.length;
  return isAllImported ? [] : models;
}
