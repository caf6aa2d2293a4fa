import { z } from "zod";
import { isCalled, Model } from "./calls/model.ts";
import { sum } from "./lists.ts";
import { ProgramInfo } from "./program.ts";
import { trialId, type TrialKey } from "./refs.ts";
import { EarlierVerdict, isJudged, type TranslationResult } from "./result.ts";
import { GradingLimits, RunLimits, Settings } from "./settings.ts";

/** Every run is written in this format. src/store/migrate/ reads the earlier ones. */
export const FORMAT_VERSION = 5;

/** What a run is: written once by `start`, and enough to finish the run without the corpus or the flags. */
export const Manifest = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  id: z.string(),
  /** It is also the name of its folder in a shared store. */
  name: z.string().refine((name) => !name.includes("/") && name !== "..", "must be the name of one folder"),
  createdAt: z.string(),
  /** Of its prompts when the run began. */
  promptsHash: z.string(),
  /** The sentences of its prompts. Without them, it goes on in today's. */
  wording: z.record(z.string(), z.string()).optional(),
  /** Their version when the run began. Null if that is not known. */
  graderRules: z.number().int().nullable(),
  settings: Settings,
  /** The user did not choose the number of new inputs, so a regrade takes the default of its day. */
  differentialIsDefault: z.boolean().default(false),
  pace: RunLimits,
  models: z.array(Model).min(1),
  programs: z.array(ProgramInfo),
  /** 1, plus one for each `--retry-failed` that gives failed trials a new round of attempts. */
  rounds: z.number().int().positive(),
  /** The attempt limits of the rounds before the last, as far back as they are known. */
  earlierAttemptLimits: z.array(z.number().int().positive()).optional(),
  /** What verdicts were given under before `--retry-failed` changed it, the oldest first. */
  earlierLimits: z.array(GradingLimits).optional(),
  /** The llm_translation run whose successes are the first attempts of this one. */
  importedFrom: z.string().optional(),
  /** The ids of replayed samples that would only repeat another. They are no trials. */
  copiedSamples: z.array(z.string()).optional(),
  /** The run whose replies this one grades again, with its verdicts by trial id. No model is called. */
  regradeOf: z.object({ name: z.string(), verdicts: z.record(z.string(), EarlierVerdict) }).optional(),
});
export type Manifest = z.infer<typeof Manifest>;

/** As much of a manifest as says which trials there are. */
type TrialPlan = Pick<Manifest, "models" | "programs" | "settings" | "regradeOf" | "copiedSamples">;

/** A model's trials in the order they run: every program once, then the next sample. */
export function listTrialsOfModel(manifest: TrialPlan, model: number): TrialKey[] {
  const all = Array.from({ length: manifest.settings.samples }, (_, sample) =>
    manifest.programs.map((_, program) => ({ model, program, sample: sample + 1 })),
  ).flat();
  const copies = new Set(manifest.copiedSamples);
  return all.filter((key) => !copies.has(trialId(key)));
}

export function listTrials(manifest: Manifest): TrialKey[] {
  return manifest.models.flatMap((_, model) => listTrialsOfModel(manifest, model));
}

/** Without listing them. */
export function countTrials({ models, programs, settings, copiedSamples = [] }: TrialPlan): number {
  return models.length * programs.length * settings.samples - copiedSamples.length;
}

export function modelAndProgram(manifest: TrialPlan, key: TrialKey): { model: Model; info: ProgramInfo } {
  const [model, info] = [manifest.models[key.model], manifest.programs[key.program]];
  if (!model || !info) throw new Error(`The run has no trial ${trialId(key)}.`);
  return { model, info };
}

/** Whether this run asks the contestant anything. A regrade asks nobody: all its replies are stored when it begins. */
export function callsModel({ regradeOf }: Pick<Manifest, "regradeOf">, model: Model): boolean {
  return isCalled(model) && regradeOf === undefined;
}

/** How events and results name a trial. */
export function getTrialNames(manifest: TrialPlan, key: TrialKey) {
  const { model, info } = modelAndProgram(manifest, key);
  return { model: model.name, collection: info.collection, program: info.name, sample: key.sample };
}

/** Why a trial is not even begun. */
export function getSkipReason(manifest: TrialPlan, key: TrialKey): string | undefined {
  const { model, info } = modelAndProgram(manifest, key);
  if (info.skipReason !== undefined) return info.skipReason;
  const earlier = manifest.regradeOf?.verdicts[trialId(key)];
  // Grading only the replies that it had got so far would charge the model with attempts that it was never given.
  if (earlier && !isJudged(earlier)) return `It was ${earlier.status} in the earlier run.`;
  return model.kind === "baseline" && !info.hasMechanical ? "It has no mechanical translation." : undefined;
}

/** How many attempts a trial gets in this round, which is one series of attempts at it. */
export function attemptLimit(
  { settings, rounds, earlierAttemptLimits = [], regradeOf }: Manifest,
  round: number,
): number {
  const limitOf = (own: number) =>
    (own < rounds ? earlierAttemptLimits.at(own - rounds) : undefined) ?? settings.maxAttempts;
  // A regrade goes through the replies of every round in one.
  return regradeOf ? sum(Array.from({ length: rounds }, (_, index) => limitOf(index + 1))) : limitOf(round);
}

/**
 * The attempt limits that a run's rounds are known to have had, the last round's last. A run may have overwritten its
 * limit with a lower one and kept no record. The attempts that its trials used then show how high it was at least.
 */
export function getAttemptLimits(manifest: Manifest, results: TranslationResult[]): number[] {
  const limits = [...(manifest.earlierAttemptLimits ?? []), manifest.settings.maxAttempts];
  const roundsOf = ({ round }: TranslationResult) => (manifest.regradeOf ? manifest.rounds : round);
  const used = results.reduce((most, trial) => Math.max(most, Math.ceil(trial.attempts / roundsOf(trial))), 0);
  return used > Math.max(...limits) ? [used, ...limits.slice(1)] : limits;
}

/** A recorded model has nothing new to say, and a held-out vector must never cause a retry. */
export function canRetry(manifest: Manifest, key: TrialKey, result: TranslationResult): boolean {
  return (
    result.status === "failed" &&
    result.failure_kind !== "holdout" &&
    callsModel(manifest, modelAndProgram(manifest, key).model)
  );
}
