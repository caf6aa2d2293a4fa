/** Takes over a run that llm_translation made. Its folder is only read. */
import { realpathSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { z } from "zod";
import { resolveModels } from "../../config/models.ts";
import type { ModelOptions } from "../../config/options.ts";
import { leadsOutside, warnOfStrayLinks } from "../../corpus/places.ts";
import { rootFileOf } from "../../domain/crate.ts";
import type { Notify } from "../../domain/events.ts";
import { codeOf, messageOf, UsageError } from "../../domain/fault.ts";
import { toFolderName, isCalled } from "../../domain/calls/model.ts";
import type { ProgramInfo } from "../../domain/program.ts";
import { verbatimReply } from "../../domain/records.ts";
import { readText } from "../../host/read-text.ts";
import { type Draft, type DraftOptions, draftRun } from "../draft.ts";

const CRATE = "translated_rust_llm";
const OldResult = z.object({ status: z.string(), collection: z.string().optional() });

/** The folder that `given` names, if it has llm_translation's layout and none of our records. */
export async function findForeignRun(given: string, out: string): Promise<string | undefined> {
  for (const folder of [resolve(given), resolve(out, given)]) {
    const names = await readdir(folder).catch((): string[] => []);
    if (names.includes("records") || names.includes("store.json")) return undefined;
    for (const name of names) if (await readdir(join(folder, name, CRATE)).catch(() => false)) return folder;
  }
  return undefined;
}

/** Each of its successes becomes a trial's first attempt, which costs nothing and must pass today's grader. */
export async function draftFromForeignRun(
  folder: string,
  paths: string[],
  options: ModelOptions & DraftOptions,
  notify: Notify,
): Promise<Draft> {
  const itsModel = /^(.+)_\d{8}_\d{6}$/.exec(basename(folder))?.[1];
  const models = resolveModels({ ...options, model: options.model ?? (options.models ? undefined : itsModel) }, notify);
  const [model] = models;
  if (!model || models.length > 1 || !isCalled(model) || (options.samples ?? 1) > 1 || options.holdout) {
    throw new UsageError(
      `${folder} is one model's single sample, which saw every vector. Name one model, and no --samples or --holdout.`,
    );
  }
  if (model.kind === "agent")
    throw new UsageError(`${folder} is a plain model's work, so ${model.name} cannot go on with it.`);
  if (itsModel && toFolderName(model) !== itsModel)
    notify(`Warning: translations by ${itsModel} will be credited to ${model.name}.`);

  const draft = await draftRun(paths, models, options, notify);
  const recorded: Draft["recorded"] = [];
  for (const [program, info] of draft.programs.entries()) {
    const namesakes = draft.programs.filter(({ name }) => name === info.name).length;
    const crate = join(folder, info.name, CRATE);
    const rootFile = join(crate, rootFileOf(info.type));
    if (leadsOutside([realpathSync.native(folder)], rootFile)) {
      warnOfStrayLinks([rootFile], notify);
      continue;
    }
    const code = await successIn(crate, info, namesakes > 1);
    if (code === undefined) continue;
    recorded.push({ key: { model: 0, program, sample: 1 }, replies: [verbatimReply(code)] });
  }
  notify(`${recorded.length} successful translations of ${basename(folder)} are graded again, into a new run.`);
  return { ...draft, recorded, importedFrom: basename(folder) };
}

async function successIn(crate: string, info: ProgramInfo, hasNamesake: boolean): Promise<string | undefined> {
  try {
    const { status, collection } = OldResult.parse(JSON.parse(await readText(join(crate, "results.json"))));
    if (status.toLowerCase() !== "success" || (hasNamesake && collection !== basename(info.collection)))
      return undefined;
    return await readText(join(crate, rootFileOf(info.type)));
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw new UsageError(`${crate}/results.json or its code cannot be read: ${messageOf(error)}`);
  }
}
