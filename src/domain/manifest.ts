import { z } from "zod";
import { Model } from "./model.ts";
import { ProgramInfo } from "./program.ts";
import { trialId, type TrialKey } from "./refs.ts";
import { Pace, Settings } from "./settings.ts";

export const FORMAT_VERSION = 1;

/** What a run is: written once by `start`, and enough to finish the run without the corpus or the flags. */
export const Manifest = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  id: z.string(),
  name: z.string(),
  createdAt: z.string(),
  /** Of the prompts' wording when the run began. */
  promptsHash: z.string(),
  settings: Settings,
  pace: Pace,
  models: z.array(Model).min(1),
  programs: z.array(ProgramInfo),
  /** 1, plus one for each `--resume`, which gives failed trials a new round of attempts. */
  rounds: z.number().int().positive(),
  /** The name of the run whose replies this one grades again. No model is called. */
  regradeOf: z.string().optional(),
});
export type Manifest = z.infer<typeof Manifest>;

/** A model's trials in the order they run: every program once, then the next sample. */
export function trialsOfModel(manifest: Manifest, model: number): TrialKey[] {
  return Array.from({ length: manifest.settings.samples }, (_, sample) =>
    manifest.programs.map((_, program) => ({ model, program, sample: sample + 1 })),
  ).flat();
}

export function trialsOf(manifest: Manifest): TrialKey[] {
  return manifest.models.flatMap((_, model) => trialsOfModel(manifest, model));
}

export function partiesOf(manifest: Manifest, key: TrialKey): { model: Model; info: ProgramInfo } {
  const [model, info] = [manifest.models[key.model], manifest.programs[key.program]];
  if (!model || !info) throw new Error(`Run ${manifest.name} has no trial ${trialId(key)}.`);
  return { model, info };
}

/** Why a trial is not even begun. */
export function skipReasonOf(manifest: Manifest, key: TrialKey): string | undefined {
  const { model, info } = partiesOf(manifest, key);
  const nothingToGrade = model.provider === "baseline" && !info.hasMechanical;
  return info.skipReason ?? (nothingToGrade ? "It has no mechanical translation." : undefined);
}
