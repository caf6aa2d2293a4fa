/** `bench start` goes on with an unfinished run that is the same, so that typing a line twice pays once. */
import { existsSync } from "node:fs";
import { type Model, withoutLimits } from "../domain/calls/model.ts";
import type { Notify } from "../domain/events.ts";
import type { Manifest } from "../domain/manifest.ts";
import { fingerprint } from "../store/hash.ts";
import type { Draft } from "./draft.ts";
import { hasSharedStore, listRuns, modelsWithWorkLeft, type RunLocations, getReportPath, type Run } from "./run.ts";

/** The newest such run. Failing that, it names one of the same contestants and programs that differs in some way. */
export async function findUnfinishedMatch(
  draft: Draft,
  places: RunLocations,
  notify?: Notify,
): Promise<Run | undefined> {
  let warning: string | undefined;
  for (const run of await listRuns(places, { onlyUnderOut: true })) {
    if (hashNames(run.manifest) !== hashNames(draft) || (places.store && !hasSharedStore(run))) continue;
    if (await isComplete(run)) continue;
    const difference = await findDifference(run, draft).catch(() => "records");
    if (!difference) return run;
    warning ??= `Warning: ${run.folder} is unfinished, but its ${difference} differ, so this is a new run that uses none of its replies. To go on with that one, press Ctrl-C and use \`bench resume\`.`;
  }
  if (warning) notify?.(warning);
  return undefined;
}

async function isComplete(run: Run): Promise<boolean> {
  // A damaged record must not keep another run from starting. It is reported if this one goes on.
  const left = await modelsWithWorkLeft(run).catch(() => run.manifest.models);
  return left.length === 0 && existsSync(getReportPath(run));
}

function hashNames({ models, programs, regradeOf, importedFrom }: Draft | Manifest): string {
  const programNames = programs.map(({ collection, name }) => [collection, name]);
  return fingerprint([models.map(({ name }) => name), programNames, regradeOf, importedFrom]);
}

const differ = (a: unknown, b: unknown): boolean => fingerprint(a) !== fingerprint(b);

async function findDifference({ manifest, records }: Run, draft: Draft): Promise<string | undefined> {
  // A line that leaves a setting to its default means the same run after the default has changed.
  const { differential } =
    manifest.differentialIsDefault && draft.differentialIsDefault ? draft.settings : manifest.settings;
  if (differ({ ...manifest.settings, differential }, draft.settings)) return "settings";
  if (differ(manifest.models.map(toComparableModel), draft.models.map(toComparableModel)))
    return "contestants' settings";

  for (const [index, { hash, skipReason }] of manifest.programs.entries()) {
    const today = draft.programs[index];
    if (hash === today?.hash || (skipReason !== undefined && today?.skipReason !== undefined)) continue;
    // A snapshot may read differently from how it was stored, and so have another hash by now.
    if (skipReason !== undefined || fingerprint(await records.program(hash)) !== today?.hash) return "programs";
  }

  const isEdited = async ({ key, replies }: Draft["recorded"][number]) =>
    differ((await records.recordedReplies(key)) ?? [], replies);
  if ((await records.throttled.map(draft.recorded, isEdited)).includes(true)) return "replayed files";
  return differ(manifest.copiedSamples ?? [], draft.copiedSamples ?? []) ? "replayed files" : undefined;
}

/** The window serves only estimates. */
function toComparableModel(model: Model) {
  return { ...withoutLimits(model), contextWindow: undefined };
}
