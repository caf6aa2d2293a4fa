/** Looks after a model's open batches, and stores the replies of those that have ended. All of it may be done twice. */
import { type Batch, type BatchOutcome, type Change, isOpen, type WantedReply } from "../../domain/calls/batch.ts";
import { ProviderError } from "../../domain/fault.ts";
import { sum } from "../../domain/lists.ts";
import { counted } from "../../domain/text/display.ts";
import { batchTiming, type EndedBatch, requestId } from "../../models/batches/batch-api.ts";
import type { OpenRun } from "../open-runs.ts";
import { getAccount, type ModelCaller, getReplyStorage } from "../translate.ts";
import { type BatchedModel, openBatchedModel } from "./batched-model.ts";
import { closeBatch, deleteLeftovers, hasLeftovers } from "./close.ts";
import { queuedTokens } from "./queue.ts";

/** In one launch, the batches that a request may be in without getting a reply. */
const MOST_TRIES = 3;
/** Those in which a setting was refused, and then changed, count apart. Finding the limit on a reply may take 25. */
const MOST_CHANGES = 30;
/** Up to this age of a batch, a provider that is busy or out of reach is only asked again later. */
const PATIENCE_MS = 48 * 60 * 60_000;

const NO_RESULT = {
  expired: { error: new ProviderError("busy", "Its batch expired before it was run.") },
  unreadable: { error: new ProviderError("busy", "Its line in the batch's results cannot be read.") },
};

/** `waitMs` is there for as long as a batch is open. */
export async function collectBatches(caller: ModelCaller, run: OpenRun, model: number): Promise<{ waitMs?: number }> {
  const all = await run.batches.ofModel(model);
  const open = all.filter(isOpen);
  // A launch says once which batches it has taken over, so that it does not wait for hours in silence.
  const isFirstLook = run.isFirstTime(`batches of m${model}`);
  // A kill, or a provider that was away, may have come between closing a batch and deleting its files.
  const uncleared = isFirstLook ? all.filter(hasLeftovers) : [];
  if (open.length + uncleared.length === 0) return {};

  const batched = await openBatchedModel(caller, run, model);
  for (const batch of uncleared) await deleteLeftovers(batched, batch);
  for (const { number, id = "unconfirmed", createdAt } of isFirstLook ? open : []) {
    batched.notify(`waiting for batch ${number} (${id}), sent at ${createdAt}.`);
  }
  let areAllClosed = true;
  for (const batch of open) {
    const isClosed = await pollBatch(batched, batch).catch((error: unknown) => waitOut(batched, batch, error));
    areAllClosed &&= isClosed;
  }
  return areAllClosed ? {} : { waitMs: batchTiming().pollMs };
}

/** Says whether the batch is closed now. */
async function pollBatch(batched: BatchedModel, batch: Batch): Promise<boolean> {
  const found = await identify(batched, batch);
  return typeof found === "object" ? collectIfEnded(batched, batch, found.id) : found === "not created";
}

function waitOut({ run, notify }: BatchedModel, batch: Batch, error: unknown): false {
  if (!(error instanceof ProviderError)) throw error;
  const mayPass = error.trouble === "busy" || error.trouble === "unreachable";
  if (mayPass && Date.now() - Date.parse(batch.createdAt) < PATIENCE_MS) {
    notify(`batch ${batch.number} is asked for again later: ${error.message}`);
    return false;
  }
  const remedy = `Resume with a key of the project or workspace that sent it. If it is gone for good, delete ${run.batches.pathOf(batch)} to buy its replies again.`;
  throw new ProviderError(error.trouble, `Batch ${batch.number} cannot be fetched: ${error.message} ${remedy}`);
}

/** Finds the provider's id of a batch whose sender did not live to record it, or closes one that was never created. */
export async function identify(
  batched: BatchedModel,
  batch: Batch,
): Promise<{ id: string } | "not created" | "unknown"> {
  if (batch.id !== undefined) return { id: batch.id };
  const { run, client, notify } = batched;
  // Taken before the search: until then its sender may be alive, and the batch on its way.
  const isOverdue = Date.now() > Date.parse(batch.listedBy);
  const others = (await run.batches.ofRun(run.manifest)).flatMap(({ id, token }) =>
    id && token !== batch.token ? [id] : [],
  );
  const found = await client.search(batch, others);
  if (typeof found === "object") {
    await run.batches.putId(batch, found.id);
    notify(`found batch ${batch.number} (${found.id}) at the provider.`);
    return found;
  }
  // Another account does not list the batch either, and its requests would be bought twice.
  if (!(await client.isOfThisAccount(batch))) {
    throw new ProviderError("denied", "It was sent with another key, and nothing shows that this one can see it.");
  }
  if (found !== "absent" || !isOverdue) return "unknown";

  const error = new ProviderError("busy", "The provider did not create its batch.");
  await run.records.throttled.map(batch.attempts, (at) => countFailure(run, batch, at, { error }));
  await closeBatch(batched, batch, { how: "not created", replies: 0 });
  notify(`batch ${batch.number} was never created, and has cost nothing.`);
  return "not created";
}

export async function collectIfEnded(batched: BatchedModel, batch: Batch, id: string): Promise<boolean> {
  const { run, client, notify } = batched;
  const ended = await client.fetchIfEnded(id).catch(async (error: unknown) => {
    // Another worker, or `bench cancel`, has collected it meanwhile and deleted it.
    if (await run.batches.isClosed(batch)) return "collected" as const;
    throw error;
  });
  if (typeof ended !== "object") return ended === "collected";
  const { note = "", ...outcome } = ended.failure
    ? await outcomeOfFailure(batched, batch, ended.failure, ended.resultFiles)
    : await keepResults(batched, batch, ended);
  await closeBatch(batched, batch, outcome);
  const replies = `${outcome.replies} of ${counted(batch.attempts.length, "reply", "replies")}`;
  const verb = outcome.how === "cancelled" ? "was cancelled" : "has ended";
  notify(`batch ${batch.number} (${id}) ${verb} with ${replies}. ${note}`.trim());
  return true;
}

/** `note` says why replies are missing. */
type BatchEnd = Omit<BatchOutcome, "launch"> & { note?: string };

async function outcomeOfFailure(
  { run, client }: BatchedModel,
  batch: Batch,
  { message, isQueueFull, queueTokens: tokens }: NonNullable<EndedBatch["failure"]>,
  leftovers: string[],
): Promise<BatchEnd> {
  const note = client.shown(`failed the batch: ${message}`);
  if (!isQueueFull) return { how: "ended", replies: 0, leftovers, note, stop: note };

  const prompts = (await run.batches.requests(batch)).map(({ prompt }) => queuedTokens(prompt));
  const wasTooLarge = tokens !== undefined && sum(prompts) > tokens;
  const [only, ...others] = batch.attempts;
  if (wasTooLarge && only && others.length === 0) {
    await countFailure(run, batch, only, { error: new ProviderError("rejected", note) });
  }
  const queue = { fullAt: new Date().toISOString(), tokens, wasTooLarge };
  return { how: "over the queue's limit", replies: 0, leftovers, note, queue };
}

async function keepResults(batched: BatchedModel, batch: Batch, ended: EndedBatch): Promise<BatchEnd> {
  const { caller, run, model, index, client } = batched;
  const requests = await run.batches.requests(batch);
  const outcome: BatchEnd = { how: ended.wasCancelled ? "cancelled" : "ended", replies: 0 };
  const unlisted = ended.hasOddLines ? "unreadable" : ended.wasCancelled ? "cancelled" : "expired";
  let isAllRead = true;
  // Whoever cancelled it at the provider would not want it sent again at once.
  if (ended.wasCancelled && !batch.isCancelled) outcome.stop = `Batch ${batch.number} was cancelled at the provider.`;

  await run.records.throttled.map(batch.attempts, async (at, place) => {
    const request = requests[place];
    if (!request) throw new Error(`Request ${place} of batch ${batch.number} is missing from the store.`);
    const result = ended.results.get(requestId(batch.token, place)) ?? unlisted;
    if (result === "cancelled") return;
    const earlier = await run.batches.wanted(at, run.launch);
    const read =
      typeof result === "string" ? NO_RESULT[result] : client.read(result, request.sent, model.maxTokens, earlier);
    if ("error" in read) {
      const mayBeReply = result === "unreadable" || (typeof result === "object" && "body" in result);
      if (mayBeReply && !("change" in read)) isAllRead = false;
      outcome.note ??= read.error.message;
      if (read.error.trouble === "denied") outcome.stop ??= read.error.message;
      return countFailure(run, batch, at, read);
    }
    const answer = { prompt: request.prompt, response: read.response };
    const account = getAccount(caller.workerContext, run, index, model);
    await caller.meter.receive(account, getReplyStorage(caller, run, at), answer, ended.secs);
    await run.batches.removeWanted(at);
    outcome.replies++;
  });
  if (isAllRead) return { ...outcome, leftovers: ended.resultFiles };
  // What could not be read may be a paid reply.
  return { ...outcome, note: `${outcome.note} Its results are left at the provider.` };
}

/** A request with no reply uses up no attempt. It goes into the next batch, unless that would be futile. */
async function countFailure(
  run: OpenRun,
  batch: Batch,
  at: WantedReply["at"],
  { error, change }: { error: ProviderError; change?: Change },
): Promise<void> {
  const earlier = await run.batches.wanted(at, run.launch);
  if (earlier.failedIn.includes(batch.number)) return;
  const changes = (earlier.changes ?? 0) + (change ? 1 : 0);
  const wanted = { ...earlier, ...change, changes, failedIn: [...earlier.failedIn, batch.number] };
  // The user's extra fields have the last word, so a change may have had no effect.
  const hasChanged =
    wanted.withoutTemperature !== earlier.withoutTemperature || wanted.lowerLimit !== earlier.lowerLimit;
  if (error.trouble === "rejected" && (!hasChanged || changes > MOST_CHANGES)) {
    wanted.givenUp = error.message;
  } else if (wanted.failedIn.length - changes >= MOST_TRIES) {
    wanted.givenUp = `No reply in ${MOST_TRIES} batches. ${error.message}`;
  }
  await run.batches.putWanted(wanted);
}
