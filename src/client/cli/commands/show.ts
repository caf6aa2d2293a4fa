/** `bench show`: finds the trials that are meant. */
import { closest } from "fastest-levenshtein";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { UsageError } from "../../../domain/fault.ts";
import { listTrials, type Manifest } from "../../../domain/manifest.ts";
import type { TrialKey } from "../../../domain/refs.ts";
import { showTrials } from "../../../report/show/show.ts";
import { findRun } from "../../../runs/run.ts";
import { readTrials } from "../../../store/results.ts";
import type { Action } from "../flags.ts";
import { print } from "./report.ts";

export const action: Action = async ([given = "", program = ""], allFlags) => {
  const { model, sample, code, prompts, steps, all, ...flags } = allFlags;
  const run = await findRun(given, await resolveOptions(flags));
  const keys = chooseTrials(run.manifest, program.replace(/\/+$/, ""), model, sample);
  const wanted = {
    code: Boolean(code ?? all),
    prompts: Boolean(prompts ?? all),
    steps: Boolean(steps ?? all),
    grading: Boolean(all),
  };
  await print(showTrials(run, await readTrials(run.records, run.manifest, keys), wanted));
  return 0;
};

function chooseTrials(manifest: Manifest, program: string, model: unknown, sample: unknown): TrialKey[] {
  const isProgram = manifest.programs.map(({ collection, name }) => `/${collection}/${name}`.endsWith(`/${program}`));
  if (!isProgram.includes(true)) {
    const names = manifest.programs.map(({ name }) => name);
    throw new UsageError(`${manifest.name} has no program ${program}. Did you mean ${closest(program, names)}?`);
  }
  const isModel = manifest.models.map(({ name, id }) => model === undefined || model === name || model === id);
  const keys = listTrials(manifest).filter(
    (key) => isProgram[key.program] && isModel[key.model] && (sample === undefined || sample === String(key.sample)),
  );
  if (keys.length > 0) return keys;
  const models = manifest.models.map(({ name }) => name).join(", ");
  throw new UsageError(
    `No trial matches. The models are ${models}, and the samples 1 to ${manifest.settings.samples}.`,
  );
}
