import { estimateTokens } from "../domain/calls/llm.ts";
import { isBatched, type Model } from "../domain/calls/model.ts";
import { ProviderError } from "../domain/fault.ts";
import { callsModel, modelAndProgram, getTrialNames } from "../domain/manifest.ts";
import { isBrokenOff } from "../domain/outcome.ts";
import type { Attempt, Prompt, Reply, ReplyRecord } from "../domain/records.ts";
import { attemptId, type AttemptRef } from "../domain/refs.ts";
import { estimateSourceTokens } from "../domain/shown-source.ts";
import { hasSubmission, projectSoFar, submitsProjects, withSubmissions } from "../domain/submission.ts";
import { counted } from "../domain/text/display.ts";
import { settledCrates } from "../grading/cargo/allowed-crates.ts";
import { type Account, Meter, type MeteredCall, type ReplyStorage } from "../models/meter.ts";
import { cacheHintFor } from "../models/prompt-cache.ts";
import { findReplyLimit } from "../models/reply-limit.ts";
import { openUnsavedReplyStore } from "../models/unsaved-replies.ts";
import type { AttemptKey } from "../store/run-records.ts";
import { ask } from "../translators/ask.ts";
import type { ClientFor } from "../translators/clients.ts";
import { feedbackOn, feedbackOnProject } from "../translators/feedback.ts";
import { promptFor } from "../translators/prompt.ts";
import { laterPromptsHash } from "../translators/prompts-hash.ts";
import { readProjectReply, readReply } from "../translators/replies/read-reply.ts";
import { getWording } from "../translators/wording.ts";
import type { OpenRun, WorkerContext } from "./open-runs.ts";

export interface TranslateResult {
  hasCode: boolean;
  /** No further attempt can follow: the replies have run out, or the prompt does not fit the model. */
  last: boolean;
  /** There is no reply yet. The next batch asks for it. */
  waits?: true;
}

/** What a worker that may call models has. */
export type ModelCaller = ReturnType<typeof createModelCaller>;

export function createModelCaller(workerContext: Pick<WorkerContext, "emit" | "stopping">, clientFor: ClientFor) {
  return { workerContext, clientFor, meter: new Meter<ReplyRecord>(openUnsavedReplyStore(), workerContext.stopping) };
}

export async function translate(
  caller: ModelCaller,
  run: OpenRun,
  at: AttemptRef,
  signal: AbortSignal,
): Promise<TranslateResult> {
  const { model } = modelAndProgram(run.manifest, at);
  if (!callsModel(run.manifest, model)) return translateFromRecording(run, at);

  const record = await obtainReply(caller, run, at, signal);
  if (!record) return { hasCode: false, last: false, waits: true };
  return { hasCode: hasSubmission(record), last: record.response.finish === "context_length" || isBrokenOff(record) };
}

/** No model is called, so the attempts end with the recorded replies. */
async function translateFromRecording(run: OpenRun, at: AttemptRef): Promise<TranslateResult> {
  const replies = (await run.records.recordedReplies(at)) ?? [];
  const recorded = replies[at.attempt - 1];
  if (!recorded) return { hasCode: false, last: true };
  const record = await replay(run, at, recorded);
  return { hasCode: hasSubmission(record), last: at.attempt === replies.length };
}

/** Gives nothing if the reply is left to the next batch. */
async function obtainReply(caller: ModelCaller, run: OpenRun, at: AttemptRef, signal: AbortSignal) {
  // An imported run brings the first replies of its first round.
  const imported = at.round === 1 ? await run.records.recordedReplies(at) : undefined;
  const recorded = imported?.[at.attempt - 1];
  if (recorded) return replay(run, at, recorded);

  const { model } = modelAndProgram(run.manifest, at);
  return isBatched(model) ? findOrAwaitBatch(run, at) : buy(caller, run, at, signal);
}

async function replay(run: OpenRun, at: AttemptRef, recorded: Reply): Promise<ReplyRecord> {
  const prompt = recorded.prompt ?? (await composePrompt(run, at));
  return saveReply(run, at, { ...recorded, prompt });
}

async function buy(caller: ModelCaller, run: OpenRun, at: AttemptRef, signal: AbortSignal): Promise<ReplyRecord> {
  const { manifest } = run;
  const { model, info } = modelAndProgram(manifest, at);
  const program = await run.program(info.hash);
  const call: MeteredCall<ReplyRecord> = {
    ...getReplyStorage(caller, run, at),
    at,
    async prepare() {
      const client = caller.clientFor(model, program);
      const prompt = await writePrompt(run, at);
      const cache = cacheHintFor(manifest, model, prompt);
      return {
        size: { inputTokens: estimateTokens(prompt.system + prompt.user), outputTokens: estimateSourceTokens(program) },
        send: (stopping, onLost) => ask(model, client, prompt, stopping, cache, onLost),
      };
    },
  };
  return caller.meter.call(getAccount(caller.workerContext, run, at.model, model), call, signal);
}

async function findOrAwaitBatch(run: OpenRun, at: AttemptRef): Promise<ReplyRecord | undefined> {
  const stored = await run.records.step(at, "reply");
  if (stored) return stored;
  const wanted = await run.batches.wanted(at, run.launch);
  if (wanted.givenUp !== undefined) throw new ProviderError("rejected", wanted.givenUp);
  await run.batches.putWanted(wanted);
  return undefined;
}

export function getAccount(
  workerContext: ModelCaller["workerContext"],
  run: OpenRun,
  modelIndex: number,
  model: Model,
): Account {
  const { maxCost } = run.manifest.pace;
  const onWaitForBudget = (callsInFlight: number) => {
    if (!run.isFirstTime("waits for the budget")) return;
    const message = `Calls now take turns, since ${counted(callsInFlight, "call")} in flight could use up --max-cost ${maxCost}. A higher cap, or a lower --max-tokens, lets more go at once.`;
    workerContext.emit({ type: "notice", message }, run);
  };
  return { model, modelIndex, store: run.records.store, ledger: run.ledger, maxCost, onWaitForBudget };
}

/** How an attempt's reply is found, announced and stored, whether it is bought directly or in a batch. */
export function getReplyStorage(caller: ModelCaller, run: OpenRun, at: AttemptKey): ReplyStorage<ReplyRecord> {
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
  const terms = { ...settings, words, compiled: (await run.records.check(info.hash))?.compiled };
  if (!settings.project) return promptFor(model, program, feedbackOn(program, earlier, words), terms);
  const crates = await settledCrates(settings, run.records);
  return promptFor(model, program, feedbackOnProject(program, earlier, words), { ...terms, crates });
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

export function announceCall(
  workerContext: ModelCaller["workerContext"],
  run: OpenRun,
  at: AttemptKey,
  reply: Reply,
): void {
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
  workerContext.emit({ type: "model_called", ...getTrialNames(run.manifest, at), ...call }, run);
  // The run's early warning tells of replies that were cut with no limit sent.
  if (!response.warning || findReplyLimit(response.sent ?? {}) === undefined) return;
  const message = `Warning: ${getTrialNames(run.manifest, at).model}: ${response.warning}`;
  // Once for each model, whatever figures the warning has the next time.
  if (run.isFirstTime(`m${at.model} ${response.warning.replace(/\d+/g, "")}`))
    workerContext.emit({ type: "notice", message }, run);
}
