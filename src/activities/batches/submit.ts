/** Sends the requests that a model's trials wait for, in as few batches as the limits and the budget allow. */
import { randomBytes } from "node:crypto";
import pLimit from "p-limit";
import { type Batch, isOpen, type SentRequest, type WantedReply } from "../../domain/calls/batch.ts";
import { BudgetSpent, messageOf, ProviderError } from "../../domain/fault.ts";
import { roundUsd } from "../../domain/outcome.ts";
import { trialId } from "../../domain/refs.ts";
import { counted } from "../../domain/text/display.ts";
import { batchTiming, MOST_BYTES, MOST_REQUESTS, requestId } from "../../models/batches/batch-api.ts";
import { worstCost } from "../../models/batches/batch-client.ts";
import { getCost } from "../../models/price.ts";
import { requestFor } from "../../translators/ask.ts";
import type { OpenRun } from "../open-runs.ts";
import { type ModelCaller, writePrompt } from "../translate.ts";
import { type BatchedModel, openBatchedModel } from "./batched-model.ts";
import { closeBatch } from "./close.ts";
import { getQueueRoom, queuedTokens, type QueueRoom } from "./queue.ts";

export interface Submitted {
  /** No trial waits for a reply. */
  isDone?: boolean;
  /** The provider's queue is full, or other batches or calls have reserved the budget and may give some back. */
  waitMs?: number;
}

interface PlannedRequest extends SentRequest {
  at: WantedReply["at"];
  body: Record<string, unknown>;
  worstUsd: number;
}

/** Both services end a batch within a day. One that is still open after that has nobody to collect it. */
const LONGEST_BATCH_MS = 25 * 60 * 60_000;

/** Models must not reserve the same money, and each holds a whole batch in memory. */
const oneAtATime = pLimit(1);

export function submitBatches(
  caller: ModelCaller,
  run: OpenRun,
  model: number,
  signal: AbortSignal,
): Promise<Submitted> {
  return oneAtATime(async () => {
    // Before the replies are looked at: a batch that closes meanwhile has stored its own.
    const all = await run.batches.ofRun(run.manifest);
    const earlier = all.filter((batch) => batch.model === model);
    const ofLaunch = earlier.filter(({ outcome }) => outcome?.launch === run.launch);
    const stop = ofLaunch.find(({ outcome }) => outcome?.stop)?.outcome?.stop;
    if (stop) throw new ProviderError("denied", stop);

    const wanted = await stillWanted(run, model, earlier.filter(isOpen));
    if (wanted.length === 0) return { isDone: !earlier.some(isOpen) };

    const batched = await openBatchedModel(caller, run, model);
    const room = getQueueRoom(ofLaunch);
    if (room?.waitMs) {
      batched.notify(`the provider's queue is full. The next batch is sent in ${Math.ceil(room.waitMs / 1000)} s.`);
      return { waitMs: room.waitMs };
    }
    const hadCallsInFlight = await run.ledger.hasCallsInFlight();
    const sent = await sendAll(batched, wanted, (earlier.at(-1)?.number ?? 0) + 1, room, signal);
    if (sent > 0 || earlier.some(isOpen)) return {};
    const isRecent = ({ createdAt }: Batch) => Date.now() - Date.parse(createdAt) < LONGEST_BATCH_MS;
    const hasCallsInFlight = hadCallsInFlight || (await run.ledger.hasCallsInFlight());
    if (hasCallsInFlight || all.filter(isOpen).some(isRecent)) return { waitMs: batchTiming().pollMs };
    throw new BudgetSpent(
      `what is left of --max-cost ${run.manifest.pace.maxCost} does not cover another reply at its longest`,
    );
  });
}

async function stillWanted(run: OpenRun, model: number, open: Batch[]): Promise<WantedReply[]> {
  const underWay = new Set(open.flatMap(({ attempts }) => attempts.map(trialId)));
  const all = await run.batches.allWanted(model, run.launch);
  const free = all.filter(({ at, givenUp }) => givenUp === undefined && !underWay.has(trialId(at)));
  const unanswered = async (wanted: WantedReply) => ((await run.records.step(wanted.at, "reply")) ? [] : [wanted]);
  return (await run.records.throttled.map(free, unanswered)).flat();
}

/** Returns how many batches it has sent. What is left over waits for the next wave. */
async function sendAll(
  batched: BatchedModel,
  wanted: WantedReply[],
  firstNumber: number,
  room: QueueRoom | undefined,
  signal: AbortSignal,
): Promise<number> {
  const { run, index } = batched;
  let left = wanted.slice(0, room?.requests);
  let sent = 0;
  while (left.length > 0) {
    const place = { model: index, number: firstNumber + sent };
    // A worker may have died between reserving for this batch and claiming it.
    await run.ledger.release(place);
    const requests = await fill(batched, left, room?.tokens);
    if (requests.length === 0) break;
    await send(batched, place, requests, signal);
    left = left.slice(requests.length);
    sent++;
    if (room) return sent;
  }
  if (left.length > 0 && sent > 0)
    batched.notify(`--max-cost keeps ${counted(left.length, "request")} for a later wave.`);
  return sent;
}

/** The first of the wanted requests, as many as one batch, the provider's queue and the budget hold. */
async function fill(
  { run, model, client }: BatchedModel,
  wanted: WantedReply[],
  queueTokens = Infinity,
): Promise<PlannedRequest[]> {
  const { maxCost } = run.manifest.pace;
  let usdLeft = maxCost === undefined ? Infinity : maxCost - (await run.ledger.total());
  let bytesLeft = MOST_BYTES;
  let tokensLeft = queueTokens;
  const requests: PlannedRequest[] = [];
  for (const { at, withoutTemperature, lowerLimit, cutReply } of wanted.slice(0, MOST_REQUESTS)) {
    const prompt = await writePrompt(run, at);
    const { body, sent } = client.write(requestFor(model, prompt), { withoutTemperature, lowerLimit });
    // A reply that was cut is charged together with the one that replaces it.
    const cutUsd = cutReply ? ((await getCost(model, cutReply)).costUsd ?? 0) : 0;
    const worstUsd = cutUsd + (await worstCost(model, prompt, sent));
    usdLeft -= worstUsd;
    bytesLeft -= Buffer.byteLength(JSON.stringify(body));
    tokensLeft -= queuedTokens(prompt);
    if (usdLeft < 0 || (Math.min(bytesLeft, tokensLeft) < 0 && requests.length > 0)) break;
    requests.push({ at, prompt, sent, body, worstUsd });
  }
  return requests;
}

/** The intent is stored before the one call that costs money, so a kill at any point leaves something to look for. */
async function send(
  batched: BatchedModel,
  place: Pick<Batch, "model" | "number">,
  requests: PlannedRequest[],
  signal: AbortSignal,
): Promise<void> {
  const { run, client } = batched;
  const token = randomBytes(12).toString("hex");
  const bodies = requests.map(({ body }, index) => ({ id: requestId(token, index), body }));
  const reservedUsd = requests.reduce((sum, { worstUsd }) => sum + worstUsd, 0);
  await reserve(run, place, reservedUsd);
  const prepared = await client.prepare(token, bodies).catch(async (error: unknown) => {
    await run.ledger.release(place);
    throw error;
  });
  signal.throwIfAborted();

  const { sendMs } = batchTiming();
  const began = Date.now();
  const batch: Batch = {
    ...place,
    token,
    attempts: requests.map(({ at }) => at),
    createdAt: new Date(began).toISOString(),
    listedBy: new Date(began + 2 * sendMs).toISOString(),
    after: prepared.after,
    sender: prepared.sender,
    uploads: prepared.uploads,
    reservedUsd,
  };
  const toKeep = requests.map(({ prompt, sent }) => ({ prompt, sent }));
  if (!(await run.batches.claim(batch, toKeep))) throw new Error(`Another worker has sent batch ${batch.number}.`);

  const msLeft = began + sendMs - Date.now();
  const tooLate = { error: new Error(`Storing batch ${batch.number} took too long.`), wasRefused: true };
  const creation = msLeft > 0 ? await client.create(prepared, msLeft) : tooLate;
  if ("id" in creation) {
    await run.batches.putId(batch, creation.id);
    batched.notify(
      `sent batch ${batch.number} (${creation.id}) with ${counted(requests.length, "request")}. It may take a day.`,
    );
  } else if (creation.wasRefused) {
    await closeBatch(batched, batch, { how: "not created", replies: 0 });
    throw creation.error;
  } else {
    batched.notify(
      `batch ${batch.number} is unconfirmed, so it is looked for before any of it is sent again: ${messageOf(creation.error)}`,
    );
  }
}

/** Written first and checked after, so that workers which reserve at the same moment see each other. */
async function reserve({ manifest, ledger }: OpenRun, place: Pick<Batch, "model" | "number">, usd: number) {
  const { maxCost } = manifest.pace;
  if (maxCost === undefined) return;
  await ledger.reserve(place, usd);
  if (roundUsd(await ledger.total()) <= maxCost) return;
  await ledger.release(place);
  throw new ProviderError("busy", "Another model has just taken part of the budget, so a smaller batch is made.");
}
