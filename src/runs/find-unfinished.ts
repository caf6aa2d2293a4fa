/** `bench start` goes on with an unfinished run that is the same, so that typing a line twice pays once. */
import { existsSync } from "node:fs";
import { laterVersionOf } from "../domain/agents/agent.ts";
import { type Model, withoutLimits } from "../domain/calls/model.ts";
import type { Notify } from "../domain/events.ts";
import { callsModel, type Manifest } from "../domain/manifest.ts";
import type { ProgramInfo } from "../domain/program.ts";
import { fingerprint } from "../store/hash.ts";
import type { Draft } from "./draft.ts";
import { hasSharedStore, listRuns, modelsWithWorkLeft, type RunLocations, getReportPath, type Run } from "./run.ts";

/**
 * The newest such run. Failing that, it warns of one of the same contestants whose replies will be paid for again.
 * With `madeSince`, only later runs are looked at, and one that has finished by now will do.
 */
export async function findUnfinishedMatch(
  draft: Draft,
  places: RunLocations,
  notify?: Notify,
  madeSince?: Date,
): Promise<Run | undefined> {
  const runs = (await listRuns(places, { onlyUnderOut: true })).filter((run) => isOfSameContest(run, draft, places));
  let warning: string | undefined;
  for (const run of runs) {
    const made = new Date(run.manifest.createdAt);
    if (madeSince ? made < madeSince || made > new Date() : await isComplete(run)) continue;
    const difference = await findDifference(run, draft).catch(() => "records");
    if (!difference) return run;
    warning ??= `Warning: ${run.folder} is unfinished, but its ${difference} differ, so this is a new run that uses none of its replies. To go on with that one, press Ctrl-C and use \`bench resume\`.`;
  }
  if (notify) warning ??= await describeEdits(runs[0], draft).catch(() => undefined);
  if (warning) notify?.(warning);
  return undefined;
}

/** It has the same contestants, and a program of the same name. */
function isOfSameContest(run: Run, draft: Draft, places: RunLocations): boolean {
  const origin = (of: Draft | Manifest) => [of.models.map(({ name }) => name), of.regradeOf, of.importedFrom];
  if (differ(origin(run.manifest), origin(draft)) || (places.store && !hasSharedStore(run))) return false;
  const names = new Set(run.manifest.programs.map(fullName));
  return draft.programs.some((program) => names.has(fullName(program)));
}

/** Whoever edits one program of a finished run may expect to pay only for that one. */
async function describeEdits(finished: Run | undefined, draft: Draft): Promise<string | undefined> {
  if (!finished || !draft.models.some((model) => callsModel(draft, model))) return undefined;
  if (!(await programsDiffer(finished, draft))) return undefined;
  return `Warning: the programs differ from those of ${finished.folder}, so this is a new run that asks afresh for all of them. To ask only for some, press Ctrl-C and use --match.`;
}

async function isComplete(run: Run): Promise<boolean> {
  // A damaged record must not keep another run from starting. It is reported if this one goes on.
  const left = await modelsWithWorkLeft(run).catch(() => run.manifest.models);
  return left.length === 0 && existsSync(getReportPath(run));
}

const fullName = ({ collection, name }: ProgramInfo): string => JSON.stringify([collection, name]);

const differ = (a: unknown, b: unknown): boolean => fingerprint(a) !== fingerprint(b);

async function findDifference(run: Run, draft: Draft): Promise<string | undefined> {
  const { manifest, records } = run;
  // A line that leaves a setting to its default means the same run after the default has changed.
  const { differential } =
    manifest.differentialIsDefault && draft.differentialIsDefault ? draft.settings : manifest.settings;
  if (differ({ ...manifest.settings, differential }, draft.settings)) return "settings";
  const knowsSizes = manifest.programs.some(({ lines }) => lines !== undefined);
  const comparable = ({ models }: Draft | Manifest) => models.map((model) => toComparableModel(model, knowsSizes));
  if (differ(comparable(manifest), comparable(draft))) return "contestants' settings";

  if (await programsDiffer(run, draft)) return "programs";

  const isEdited = async ({ key, replies }: Draft["recorded"][number]) =>
    differ((await records.recordedReplies(key)) ?? [], replies);
  if ((await records.throttled.map(draft.recorded, isEdited)).includes(true)) return "replayed files";
  return differ(manifest.copiedSamples ?? [], draft.copiedSamples ?? []) ? "replayed files" : undefined;
}

async function programsDiffer({ manifest, records }: Run, draft: Draft): Promise<boolean> {
  if (differ(manifest.programs.map(fullName), draft.programs.map(fullName))) return true;
  for (const [index, { hash, skipReason }] of manifest.programs.entries()) {
    const today = draft.programs[index];
    if (hash === today?.hash || (skipReason !== undefined && today?.skipReason !== undefined)) continue;
    // A snapshot may read differently from how it was stored, and so have another hash by now.
    if (skipReason !== undefined || fingerprint(await records.program(hash)) !== today?.hash) return true;
  }
  return false;
}

/**
 * The window may be put right on the way. The same line gets each release's own built-in agent, and its limits could not
 * grow in a run that does not know its programs' sizes.
 */
function toComparableModel(model: Model, knowsSizes: boolean) {
  const comparable = { ...withoutLimits(model), contextWindow: undefined };
  if (model.kind !== "agent") return comparable;
  const { callsPerLines, secsPerLines, ...agent } = model.agent;
  const version = laterVersionOf(agent) ?? agent.version;
  return { ...comparable, agent: { ...agent, version, ...(knowsSizes && { callsPerLines, secsPerLines }) } };
}
