/** A new run made of an old one's programs and replies. */
import pLimit from "p-limit";
import type { LimitOptions } from "../config/options.ts";
import { DEFAULT_NEW_INPUTS, type SettingOptions, toSettings } from "../config/run-settings.ts";
import { isCalled } from "../domain/calls/model.ts";
import { getAttemptLimits } from "../domain/manifest.ts";
import type { ProgramInfo } from "../domain/program.ts";
import type { Reply, ReplyRecord } from "../domain/records.ts";
import { trialId } from "../domain/refs.ts";
import { lineCount } from "../domain/files.ts";
import { shownSource } from "../domain/shown-source.ts";
import { isFinished, type TranslationResult } from "../domain/result.ts";
import { fingerprint } from "../store/hash.ts";
import { readTrials } from "../store/results.ts";
import { hashPrompts } from "../translators/prompts-hash.ts";
import { WORDING } from "../translators/wording.ts";
import type { Draft } from "./draft.ts";
import type { ReadProgram } from "./import/recorded-replies.ts";
import { resolveRunLimits } from "./limits.ts";
import type { Run } from "./run.ts";
import { requireTrust, type TrustOptions } from "./trust.ts";

export type RegradeOptions = SettingOptions & LimitOptions & TrustOptions;

export async function draftRegrade(run: Run, options: RegradeOptions): Promise<Draft> {
  await requireTrust(run, options, "regrade");
  const { manifest, records } = run;
  const trials = await readTrials(records, manifest);
  const read = await pLimit(2).map(manifest.programs, (info) => readStoredProgram(records, info));
  const recorded = await records.throttled.map(trials, async ({ key }) => {
    // A run that is itself a replay or a regrade may hold replies that it never needed.
    const [attempts, known = []] = await Promise.all([records.attempts(key), records.recordedReplies(key)]);
    const used = attempts.map(({ reply, round, attempt }): Reply => {
      const opensRound = manifest.settings.project && round > 1 && attempt === 1;
      return { ...asGiven(reply), ...(opensRound && { opensRound }) };
    });
    return { key, replies: [...used, ...known.slice(used.length)] };
  });
  const earlier = trials.map(({ key, result }) => [trialId(key), verdictToCarry(result)] as const);
  const limits = getAttemptLimits(
    manifest,
    trials.map(({ result }) => result),
  );
  const maxAttempts = limits.pop() ?? manifest.settings.maxAttempts;
  // What shaped the replies stays as it was; only the grading may change.
  const { testTimeoutSecs, caps } = toSettings(options, manifest.settings);
  const wasChosen = !manifest.differentialIsDefault && !manifest.settings.skipTests;
  const chosen = options.differential ?? (wasChosen ? manifest.settings.differential : undefined);
  const differential = chosen ?? DEFAULT_NEW_INPUTS;
  return {
    settings: { ...manifest.settings, maxAttempts, testTimeoutSecs, differential, caps, skipTests: false },
    differentialIsDefault: chosen === undefined,
    pace: { ...resolveRunLimits(options, manifest.pace), maxCost: undefined },
    models: manifest.models,
    programs: read.map(({ info }) => info),
    // Replayed files answer no prompt of ours, so its wording must not keep them from ranking beside a new run.
    promptsHash: manifest.models.some(isCalled)
      ? manifest.promptsHash
      : hashPrompts(manifest.settings, WORDING, manifest.programs),
    rounds: manifest.rounds,
    earlierAttemptLimits: limits,
    importedFrom: manifest.importedFrom,
    copiedSamples: manifest.copiedSamples,
    regradeOf: { name: manifest.name, verdicts: Object.fromEntries(earlier) },
    snapshots: read.flatMap(({ snapshot }) => snapshot ?? []),
    crateLocks: await records.crateLocks(),
    recorded: recorded.filter(({ replies }) => replies.length > 0),
  };
}

/** It is hashed as it reads now, so that the regrade ranks beside a new run of the same corpus. */
async function readStoredProgram(records: Run["records"], info: ProgramInfo): Promise<ReadProgram> {
  if (info.skipReason !== undefined) return { info };
  const load = () => records.program(info.hash);
  const program = await load();
  const hash = fingerprint(program);
  return { info: { ...info, hash, lines: info.lines ?? lineCount(shownSource(program)) }, snapshot: { hash, load } };
}

/** Without what was read from it, so that today's rules read it again. */
function asGiven({ code, cutOff, files, ...reply }: ReplyRecord): Reply {
  const isFolder = reply.verbatim && reply.response.content === "";
  return isFolder && files ? { ...reply, files } : reply;
}

/** A trial that an earlier regrade skipped as unfinished is unfinished still, or the row would gain a rank. */
function verdictToCarry({ status, failure_kind, earlier }: TranslationResult) {
  return earlier && !isFinished(earlier) ? earlier : { status, failure_kind };
}
