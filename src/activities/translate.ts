import { ProviderError } from "../domain/fault.ts";
import { modelAndProgram, namesOf } from "../domain/manifest.ts";
import { isBatched, isCalled, type Model } from "../domain/calls/model.ts";
import type { Attempt, Prompt, Reply, ReplyRecord } from "../domain/records.ts";
import { attemptId, type AttemptRef } from "../domain/refs.ts";
import { hasSubmission, projectSoFar, submitsProjects, withSubmissions } from "../domain/submission.ts";
import { settledCrates } from "../grading/cargo/allowed-crates.ts";
import { cacheHintFor } from "../models/cache-rule.ts";
import type { Account, Call, Keeping, Meter } from "../models/meter.ts";
import type { AttemptKey } from "../store/run-records.ts";
import { ask } from "../translators/ask.ts";
import type { ClientFor } from "../translators/clients.ts";
import { feedbackOn, feedbackOnProject } from "../translators/feedback.ts";
import { promptFor } from "../translators/prompt.ts";
import { laterPromptsHash } from "../translators/prompts-hash.ts";
import { readProjectReply, readReply } from "../translators/replies/read-reply.ts";
import { getWording } from "../translators/wording.ts";
import { announceLimit } from "./announce-limit.ts";
import type { OpenRun } from "./open-runs.ts";
import type { WorkerContext } from "./worker-context.ts";

export interface Translated {
  hasCode: boolean;
  /** No further attempt can follow: the replies have run out, or the prompt does not fit the model. */
  last: boolean;
  /** There is no reply yet. The next batch asks for it. */
  waits?: true;
  /** The call took long enough that another should be in flight while this reply is graded. */
  slow?: true;
}

/** Passing a slot from one trial to another takes about this long, so after a quicker call it would gain nothing. */
const SLOW_CALL_SECS = 0.2;

export const slownessOf = ({ secs }: Reply): Pick<Translated, "slow"> => (secs >= SLOW_CALL_SECS ? { slow: true } : {});

/** What a worker that may call models has. */
export interface Caller {
  workerContext: Pick<WorkerContext, "emit" | "stopping">;
  clientFor: ClientFor;
  meter: Meter<ReplyRecord>;
}

export async function translate(
  caller: Caller,
  run: OpenRun,
  at: AttemptRef,
  signal: AbortSignal,
): Promise<Translated> {
  const { model } = modelAndProgram(run.manifest, at);
  const recordedOnly = !isCalled(model) || run.manifest.regradeOf !== undefined;
  // A model that is called has a recorded reply too, if its run was imported.
  const replies = (recordedOnly || at.round === 1 ? await run.records.recordedReplies(at) : undefined) ?? [];
  const recorded = replies[at.attempt - 1];
  if (!recorded && recordedOnly) return { hasCode: false, last: true };

  const obtain = isBatched(model) ? findOrAwaitBatch : buy;
  const record = recorded ? await replay(run, at, recorded) : await obtain(caller, run, at, signal);
  if (!record) return { hasCode: false, last: false, waits: true };
  const last = recordedOnly ? at.attempt === replies.length : record.response.finish === "context_length";
  const isDirectCall = !recorded && !isBatched(model);
  return { hasCode: hasSubmission(record), last, ...(isDirectCall && slownessOf(record)) };
}

async function replay(run: OpenRun, at: AttemptRef, recorded: Reply): Promise<ReplyRecord> {
  const prompt = recorded.prompt ?? (await composePrompt(run, at));
  return saveReply(run, at, { ...recorded, prompt });
}

async function buy(caller: Caller, run: OpenRun, at: AttemptRef, signal: AbortSignal): Promise<ReplyRecord> {
  const { manifest } = run;
  const { model, info } = modelAndProgram(manifest, at);
  const program = await run.program(info.hash);
  const call: Call<ReplyRecord> = {
    ...replyKeeping(caller, run, at),
    async prepare() {
      const client = caller.clientFor(model, program);
      const prompt = await writePrompt(run, at);
      return (stopping, onLost) => ask(model, client, prompt, stopping, cacheHintFor(manifest, model, prompt), onLost);
    },
  };
  return caller.meter.call(accountOf(run, at.model, model), call, signal);
}

/** Gives nothing once it has asked the next batch for the reply. */
async function findOrAwaitBatch(_: Caller, run: OpenRun, at: AttemptRef): Promise<ReplyRecord | undefined> {
  const stored = await run.records.step(at, "reply");
  if (stored) return stored;
  const wanted = await run.batches.wanted(at, run.launch);
  if (wanted.givenUp !== undefined) throw new ProviderError("rejected", wanted.givenUp);
  await run.batches.putWanted(wanted);
  return undefined;
}

export function accountOf({ manifest, records, ledger }: OpenRun, modelIndex: number, model: Model): Account {
  return { model, modelIndex, store: records.store, ledger, maxCost: manifest.pace.maxCost };
}

/** How an attempt's reply is found, announced and stored, whether it is bought directly or in a batch. */
export function replyKeeping(caller: Caller, run: OpenRun, at: AttemptKey): Keeping<ReplyRecord> {
  return {
    id: attemptId({ ...at, run: run.manifest }),
    find: () => run.records.step(at, "reply"),
    onPaid: (reply) => announceCall(caller.workerContext, run, at, reply),
    save: (reply) => saveReply(run, at, reply),
  };
}

/** A prompt to send. It is stored with its reply, which so records the words that it answers. */
export async function writePrompt(run: OpenRun, at: AttemptKey): Promise<Prompt> {
  return { ...(await composePrompt(run, at)), laterPromptsHash: laterPromptsHash(run.manifest) };
}

async function composePrompt(run: OpenRun, at: AttemptKey): Promise<Prompt> {
  const { model, info } = modelAndProgram(run.manifest, at);
  const program = await run.program(info.hash);
  const { settings } = run.manifest;
  const words = getWording(run.manifest);
  const earlier = withSubmissions(await earlierInRound(run, at), model, program);
  if (!settings.project) return promptFor(model, program, feedbackOn(program, earlier, words), { ...settings, words });
  const compiled = (await run.records.check(info.hash))?.compiled;
  const crates = await settledCrates(settings, run.records);
  return promptFor(model, program, feedbackOnProject(program, earlier, words), {
    ...settings,
    crates,
    compiled,
    words,
  });
}

async function saveReply(run: OpenRun, at: AttemptKey, reply: Reply): Promise<ReplyRecord> {
  const { model, info } = modelAndProgram(run.manifest, at);
  const program = await run.program(info.hash);
  const record = submitsProjects(model, run.manifest.settings)
    ? readProjectReply(reply, program, projectSoFar(await earlierInRound(run, at)))
    : readReply(reply, program);
  return run.records.putStep(at, "reply", record);
}

export async function earlierInRound(run: OpenRun, at: AttemptKey): Promise<Attempt[]> {
  const all = at.attempt === 1 ? [] : await run.records.attempts(at);
  return all.filter(({ round, attempt }) => round === at.round && attempt < at.attempt);
}

export function announceCall(workerContext: Caller["workerContext"], run: OpenRun, at: AttemptKey, reply: Reply): void {
  const { response } = reply;
  const call = {
    attempt: at.attempt,
    secs: reply.secs,
    served_model: response.model,
    finish: reply.timedOut ? "timeout" : (response.finish ?? "complete"),
    input_tokens: response.inputTokens,
    output_tokens: response.outputTokens,
    cost_usd: reply.costUsd,
  };
  workerContext.emit({ type: "model_called", ...namesOf(run.manifest, at), ...call }, run);
  announceLimit(workerContext, run, namesOf(run.manifest, at).model, response);
}
