import { closest } from "fastest-levenshtein";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { UsageError } from "../../../domain/fault.ts";
import { programKey } from "../../../domain/result.ts";
import { readAgentWork } from "../../../report/agents/read-work.ts";
import { renderTrialStory } from "../../../report/formats/story.ts";
import { findRun } from "../../../runs/run.ts";
import { readAttempts, readTrials } from "../../../store/results.ts";
import type { Action } from "../flags.ts";

export const action: Action = async ([given = "", typed = ""], { model, sample, ...flags }) => {
  const { records, manifest } = await findRun(given, await resolveOptions(flags));
  const program = typed.replace(/\/+$/, "");
  const all = await readTrials(records, manifest);
  const ofProgram = all.filter(({ result }) => `/${programKey(result)}`.endsWith(`/${program}`));
  if (ofProgram.length === 0) {
    const names = manifest.programs.map(({ name }) => name);
    throw new UsageError(`${manifest.name} has no program ${program}. Did you mean ${closest(program, names)}?`);
  }
  const trials = ofProgram.filter(
    ({ key, result }) =>
      (model === undefined || model === result.model || model === manifest.models[key.model]?.id) &&
      (sample === undefined || sample === String(key.sample)),
  );
  if (trials.length === 0) {
    const models = manifest.models.map(({ name }) => name).join(", ");
    throw new UsageError(
      `No trial matches. The models are ${models}, and the samples 1 to ${manifest.settings.samples}.`,
    );
  }
  const stories = await records.throttled.map(trials, async (trial) => {
    const attempts = await readAttempts(records, manifest, trial.key);
    return renderTrialStory(trial.result, attempts, await readAgentWork({ records, manifest }, trial, attempts));
  });
  process.stdout.write(stories.join("\n"));
  return 0;
};
