/** `--resume RUN`, as llm_translation has it: successes stay, and every other trial gets a new round of attempts. */
import type { Notify } from "../../domain/events.ts";
import { UsageError } from "../../domain/fault.ts";
import { partiesOf } from "../../domain/manifest.ts";
import { isPrerecorded } from "../../domain/model.ts";
import type { ProgramInfo } from "../../domain/program.ts";
import { readTrials } from "../../store/results.ts";
import { modelsOf } from "../models.ts";
import type { Options } from "../options.ts";
import { storeContents } from "./create.ts";
import { readPrograms, settingsOf } from "./draft.ts";
import type { Run } from "./run.ts";
import { withScripts } from "./scripts.ts";

/** Refuses flags that would make the old results and the new ones mean different things. */
export function checkSameContest({ manifest }: Run, options: Options): void {
  const own = manifest.models.map(({ name }) => name).join(",");
  const named =
    options.models || options.model ? modelsOf(options, () => undefined).map(({ name }) => name) : undefined;
  const differs = (key: "temperature" | "maxTokens" | "reasoningEffort") =>
    options[key] !== undefined &&
    manifest.models.some(
      (model) =>
        !isPrerecorded(model) && (model[key] ?? (key === "temperature" ? options[key] : undefined)) !== options[key],
    );
  const { skipTests, samples, holdout, differential } = settingsOf(options, manifest.settings);
  const conflicts = {
    [`models (${own})`]: named !== undefined && named.join(",") !== own,
    "--temperature": differs("temperature"),
    "--max-tokens": differs("maxTokens"),
    "--reasoning-effort": differs("reasoningEffort"),
    "--skip-tests": skipTests !== manifest.settings.skipTests,
    "--holdout": holdout !== manifest.settings.holdout,
    "--differential": differential !== manifest.settings.differential,
    "--samples": samples !== manifest.settings.samples,
  };
  const conflict = Object.keys(conflicts).find((what) => conflicts[what]);
  if (conflict) throw new UsageError(`--resume cannot change a run's ${conflict}. Leave that out, or start a new run.`);
}

export async function openNewRound(run: Run, paths: string[], options: Options, notify: Notify): Promise<Run> {
  const { records } = run;
  const settings = settingsOf(options, run.manifest.settings);
  const trials = await readTrials(records, run.manifest);

  // A program that is new, or was skipped and has changed, is taken from the corpus. The rest keep their snapshots.
  const programs = [...run.manifest.programs];
  const tried = new Set(trials.filter(({ result }) => result.status !== "skipped").map(({ key }) => key.program));
  const read = paths.length > 0 ? await readPrograms(paths, options, settings.maxLines) : [];
  const placeOf = (info: ProgramInfo) =>
    programs.findIndex((p) => p.name === info.name && p.collection === info.collection);
  const taken = read.filter(({ info }) => !tried.has(placeOf(info)));
  for (const { info } of taken) programs[placeOf(info) < 0 ? programs.length : placeOf(info)] = info;
  const renewed = new Set(taken.map(({ info }) => placeOf(info)));
  const placed = programs.map((info) => taken.find((each) => each.info === info) ?? { info });
  const scripted = await Promise.all(
    (renewed.size > 0 ? run.manifest.models : []).map((model, i) =>
      withScripts(model, i, placed, settings.samples, notify),
    ),
  );

  // A recorded model has nothing new to say, and a held-out vector must never cause a retry.
  const canRetry = ({ key, result }: (typeof trials)[number]) =>
    result.status === "failed" &&
    result.failure_kind !== "holdout" &&
    !isPrerecorded(partiesOf(run.manifest, key).model) &&
    !run.manifest.regradeOf;
  const again = trials.filter(canRetry);
  const manifest = { ...run.manifest, settings, programs, rounds: run.manifest.rounds + (again.length > 0 ? 1 : 0) };
  const reopened = trials.filter(({ key }) => renewed.has(key.program));
  await records.inTurn.map(reopened, ({ key, result }) => records.putResult(key, { ...result, status: "pending" }));
  await storeContents(
    { ...run, manifest },
    {
      snapshots: taken.flatMap(({ program }) => program ?? []),
      scripts: scripted.flatMap(({ scripts }) => scripts).filter(({ key }) => renewed.has(key.program)),
    },
  );
  await records.inTurn.map(again, ({ key, result }) =>
    records.putResult(key, { ...result, status: "pending", round: result.round + 1 }),
  );
  notify(`Resuming ${manifest.name}: successes are kept, and ${again.length} failed trials get a new round.`);
  return { ...run, manifest };
}
