/** `--retry-failed RUN`: successes stay, failed trials get a new round of attempts, and skipped programs another look. */
import { isDeepStrictEqual } from "node:util";
import { resolveModels } from "../config/models.ts";
import { type ModelOptions, toFlag } from "../config/options.ts";
import { type CorpusOptions, FIXED_SETTINGS, type SettingOptions, toSettings } from "../config/run-settings.ts";
import type { Notify } from "../domain/events.ts";
import { UsageError } from "../domain/fault.ts";
import { canRetry, countTrials, getAttemptLimits, type Manifest } from "../domain/manifest.ts";
import type { ProgramInfo } from "../domain/program.ts";
import { trialId, type TrialKey } from "../domain/refs.ts";
import { isFinished, isJudged, isSuccess } from "../domain/result.ts";
import { getGradingLimits, type Settings } from "../domain/settings.ts";
import { fingerprint } from "../store/hash.ts";
import { readTrials, requireRoomForTrials, type Trial } from "../store/results.ts";
import { storeContents } from "./create.ts";
import { type Draft, readPrograms, whyProjects } from "./draft.ts";
import { type ReadProgram, readRecordedReplies } from "./import/recorded-replies.ts";
import type { Run } from "./run.ts";
import { isBatched, isCalled, samplingSettings } from "../domain/calls/model.ts";
import { counted } from "../domain/text/display.ts";

/** What `--retry-failed` is about to do. Nothing of it is written yet. */
export interface NewRound {
  run: Run;
  trials: Trial[];
  /** The run's manifest as it will be. */
  manifest: Manifest;
  /** The attempt limit that was asked for. */
  wantedAttempts: number;
  retried: Trial[];
  /** Programs to take from the corpus, by their place in the new manifest: new ones, and those that were skipped. */
  fromCorpus: Map<number, ReadProgram>;
  recorded: Draft["recorded"];
  /** The places of the programs that their check found broken. */
  recheck: Set<number>;
  /** Programs that have been tried, and that the corpus now has in another form. */
  edited: ProgramInfo[];
}

/** Refuses flags that would make the old results and the new ones mean different things. */
export function refuseChangedSettings({ manifest }: Run, options: ModelOptions & SettingOptions): void {
  const cannotChange = (what: string) =>
    new UsageError(`--retry-failed (--resume) cannot change a run's ${what}. Leave that out, or start a new run.`);

  if (options.models || options.model) {
    const namesOf = (models: Manifest["models"]) => models.map(({ name }) => name).join(",");
    const own = namesOf(manifest.models);
    if (namesOf(resolveModels(options, () => undefined)) !== own) throw cannotChange(`models (${own})`);
  }

  const called = manifest.models.filter(isCalled);
  const sampling = called.map(samplingSettings);
  for (const key of ["temperature", "maxTokens", "reasoningEffort"] as const) {
    if (options[key] === undefined) continue;
    // A model with no temperature takes none, so the flag changes nothing for it.
    const affected = key === "temperature" ? sampling.filter((model) => model.temperature !== undefined) : sampling;
    if (affected.some((model) => model[key] !== options[key])) throw cannotChange(toFlag(key));
  }

  if (options.batch && !called.every(isBatched)) throw cannotChange("--batch");

  const wanted = toSettings(options, manifest.settings);
  const changed = FIXED_SETTINGS.find((key) => !isDeepStrictEqual(wanted[key], manifest.settings[key]));
  if (changed) throw cannotChange(toFlag(changed));
}

export async function planNewRound(
  run: Run,
  paths: string[],
  options: CorpusOptions & SettingOptions,
  notify: Notify,
): Promise<NewRound> {
  const before = run.manifest;
  const settings = toSettings(options, before.settings);
  const trials = await readTrials(run.records, before);
  const retried = trials.filter(({ key, result }) => canRetry(before, key, result));
  const corpus = paths.length > 0 ? await readPrograms(paths, options, settings, notify) : [];
  const { programs, fromCorpus, edited } = mergeCorpus(before.programs, corpus, trials);
  requireRoomForTrials(countTrials({ ...before, programs }));
  const added = [...fromCorpus.values()].map(({ info }) => info);
  const needsProjects = settings.project ? undefined : await whyProjects(added, before.models, settings.samples);
  if (needsProjects) throw new UsageError(`${needsProjects}, and ${before.name} is no --project run. Start a new run.`);

  const recheck = await brokenPrograms(run, programs);
  const gradesMore =
    retried.length > 0 ||
    recheck.size > 0 ||
    [...fromCorpus.values()].some(({ snapshot }) => snapshot) ||
    trials.some(({ result }) => !isFinished(result));
  const settled = gradesMore ? withSettings(before, settings, trials, retried.length > 0) : before;
  const manifest = { ...settled, programs };
  const { recorded, copiedSamples } = await recordedRepliesFor(manifest, fromCorpus, notify);
  return {
    run,
    trials,
    manifest: { ...manifest, copiedSamples },
    wantedAttempts: settings.maxAttempts,
    retried,
    fromCorpus,
    recorded,
    recheck,
    edited,
  };
}

export async function openNewRound(round: NewRound): Promise<Run> {
  const { trials, manifest, retried, fromCorpus, recorded, recheck } = round;
  const run = { ...round.run, manifest };
  const { records } = run;
  await records.upgradeFormat(round.run.manifest);
  const reopened = trials.filter(({ key }) => fromCorpus.has(key.program) || recheck.has(key.program));
  await records.throttled.map(reopened, ({ key, result }) => records.putResult(key, { ...result, status: "pending" }));
  await records.throttled.map(recheck, (place) => records.removeCheck(manifest.programs[place]?.hash ?? ""));
  await storeContents(run, { snapshots: [...fromCorpus.values()].flatMap(({ snapshot }) => snapshot ?? []), recorded });
  await records.throttled.map(retried, ({ key, result }) =>
    records.putResult(key, { ...result, status: "pending", round: result.round + 1 }),
  );
  return run;
}

/** A program that any model has tried keeps its stored copy, so that all of them face the same one. */
function mergeCorpus(stored: ProgramInfo[], corpus: ReadProgram[], trials: Trial[]) {
  const tried = new Set(trials.filter(({ result }) => result.status !== "skipped").map(({ key }) => key.program));
  const places = new Map(stored.map(({ collection, name }, place) => [`${collection}/${name}`, place]));
  const programs = [...stored];
  const fromCorpus = new Map<number, ReadProgram>();
  const edited: ProgramInfo[] = [];
  for (const read of corpus) {
    const place = places.get(`${read.info.collection}/${read.info.name}`) ?? programs.length;
    if (!tried.has(place)) {
      programs[place] = read.info;
      fromCorpus.set(place, read);
    } else if (read.info.hash !== stored[place]?.hash) {
      edited.push(read.info);
    }
  }
  return { programs, fromCorpus, edited };
}

/** The settings that verdicts were given under stay on record, so that none is reported under others. */
function withSettings(before: Manifest, wanted: Settings, trials: Trial[], opensRound: boolean): Manifest {
  const results = trials.map(({ result }) => result);
  const after = { ...before, settings: wanted };
  if (!results.some(({ attempts, status }) => attempts > 0 || isJudged({ status }))) return after;

  const limits = getGradingLimits(before.settings);
  if (fingerprint(limits) !== fingerprint(getGradingLimits(wanted)) && results.some(isJudged)) {
    after.earlierLimits = [...(before.earlierLimits ?? []), limits];
  }
  if (opensRound)
    return { ...after, rounds: before.rounds + 1, earlierAttemptLimits: getAttemptLimits(before, results) };
  return { ...after, settings: { ...wanted, maxAttempts: before.settings.maxAttempts } };
}

async function recordedRepliesFor(manifest: Manifest, fromCorpus: Map<number, ReadProgram>, notify: Notify) {
  if (fromCorpus.size === 0) return { recorded: [], copiedSamples: manifest.copiedSamples };
  const programs = manifest.programs.map((info, place) => fromCorpus.get(place) ?? { info });
  const { recorded, copies } = await readRecordedReplies(manifest.models, programs, manifest.settings.samples, notify);
  const isNew = (key: TrialKey) => fromCorpus.has(key.program);
  return {
    recorded: recorded.filter(({ key }) => isNew(key)),
    copiedSamples: [...new Set([...(manifest.copiedSamples ?? []), ...copies.filter(isNew).map(trialId)])],
  };
}

async function brokenPrograms({ records }: Run, programs: ProgramInfo[]): Promise<Set<number>> {
  const checks = await records.throttled.map(programs, ({ hash }) => records.check(hash));
  return new Set(checks.flatMap((check, place) => (check?.broken === undefined ? [] : place)));
}

/** `--retry-failed` spends money and changes results, so it first says how, a line for each thing. */
export function describeNewRound(round: NewRound): string[] {
  const { run, trials, manifest, wantedAttempts, retried, fromCorpus, recheck, edited } = round;
  const before = run.manifest;
  const results = trials.map(({ result }) => result);
  const limit = manifest.settings.maxAttempts;
  const unfinished = results.filter((result) => !isFinished(result)).length;
  const finalFailures = results.filter(({ status }) => status === "failed").length - retried.length;
  const added = manifest.programs.length - before.programs.length;
  const skipped = new Set([...fromCorpus.keys(), ...recheck]).size - added;
  const ifTheyFail = manifest.rounds > 1 ? `, with all ${manifest.rounds} rounds if need be` : "";
  const lines = [
    `Retrying the failures of ${manifest.name}. Successes kept: ${results.filter(isSuccess).length}.`,
    retried.length > 0
      ? `Round ${manifest.rounds} gives ${counted(retried.length, "failed trial")} up to ${counted(limit, "more attempt")} each, from a blank prompt. That buys at most ${counted(retried.length * limit, "model call")}, and changes the run's results.`
      : "No failed trial can be retried, so there is no new round.",
    finalFailures > 0 && `Failures that stand, as replayed or failed on held-out vectors: ${finalFailures}.`,
    wantedAttempts !== limit && `The attempt limit stays at ${limit}, which the results so far were given.`,
    unfinished > 0 && `Unfinished trials that go on${ifTheyFail}: ${unfinished}.`,
    added > 0 && `New programs that are added${ifTheyFail}: ${added}.`,
    skipped > 0 && `Skipped programs that are checked again: ${skipped}.`,
    manifest.earlierLimits !== before.earlierLimits &&
      "The test timeout or the caps change. Verdicts that are kept keep their own; `bench regrade` makes the run uniform.",
    edited.length > 0 &&
      `Warning: these programs have changed since the run began, or --from-c or --from-c2rust has: ${edited.map(({ collection, name }) => `${collection}/${name}`).join(", ")}. They are graded on the run's own copies. For the new ones, start a new run.`,
  ];
  return lines.flatMap((line) => line || []);
}
