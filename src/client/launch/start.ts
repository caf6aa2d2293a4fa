import { modelsOf } from "../../config/models.ts";
import type { Options } from "../../config/options.ts";
import { UsageError } from "../../domain/fault.ts";
import type { Model } from "../../domain/model.ts";
import { createRun, findUnfinishedMatch } from "../../runs/create.ts";
import { describeNewRound } from "../../runs/describe-new-round.ts";
import { type Draft, draftRun } from "../../runs/draft.ts";
import { draftFromForeignRun, findForeignRun } from "../../runs/import/llm-translation.ts";
import { withLimits } from "../../runs/limits.ts";
import { refuseChangedSettings, openNewRound, planNewRound } from "../../runs/new-round.ts";
import { findRun, hasSharedStore, type Run } from "../../runs/run.ts";
import { withConductor } from "./conductor.ts";
import { notifierOf, type Observer } from "./observer.ts";

/** `models` stands in for those that the options name. */
export async function startRun(paths: string[], options: Options, observer: Observer, models?: Model[]): Promise<Run> {
  const notify = notifierOf(observer);
  if (options.retryFailed !== undefined) {
    const foreign = await findForeignRun(options.retryFailed, options.out);
    if (foreign) return startDraft(await draftFromForeignRun(foreign, paths, options, notify), options, observer);
    return startNewRound(await findRun(options.retryFailed, options), paths, options, observer);
  }
  return startDraft(await draftRun(paths, models ?? modelsOf(options, notify), options, notify), options, observer);
}

export async function startDraft(draft: Draft, options: Options, observer: Observer): Promise<Run> {
  const notify = notifierOf(observer);
  const unfinishedMatch = options.fresh ? undefined : await findUnfinishedMatch(draft, options);
  return withConductor(options, observer, async (conductor) => {
    if (unfinishedMatch) {
      notify(`Continuing the unfinished run ${unfinishedMatch.folder}. For a new run, add --fresh.`);
      return conductor.conduct(unfinishedMatch);
    }
    await conductor.prepare(
      { ...draft, models: isAllImported(draft) ? [] : draft.models },
      options.store !== undefined,
    );
    const run = await createRun(draft, options);
    notify(`Started ${run.folder}`);
    return conductor.conduct(run);
  });
}

/** Then a key is needed only if one of the translations fails today. */
const isAllImported = ({ importedFrom, programs, recorded }: Draft): boolean =>
  importedFrom !== undefined && recorded.length >= programs.filter(({ skipReason }) => !skipReason).length;

function startNewRound(run: Run, paths: string[], options: Options, observer: Observer): Promise<Run> {
  if (options.fresh) throw new UsageError("Give either --retry-failed (--resume) or --fresh, not both.");
  refuseChangedSettings(run, options);
  return withConductor(options, observer, async (conductor) => {
    if (await conductor.isLive(run)) throw new UsageError(`${run.manifest.name} is still running. Cancel it first.`);
    await conductor.prepare(withLimits(run, options).manifest, hasSharedStore(run));
    const notify = notifierOf(observer);
    const round = await planNewRound(run, paths, options, notify);
    describeNewRound(round).forEach(notify);
    return conductor.conduct(await openNewRound(round));
  });
}
