import type { Anthropic } from "@anthropic-ai/sdk";
import { z } from "zod";
import { objectIn } from "../../domain/agents/protocols/json.ts";
import { ProviderError } from "../../domain/fault.ts";
import { APICallError } from "../providers/api-call-error.ts";
import type { OpenSdk, RequestContext } from "../providers/channel.ts";
import { type BatchApi, jsonLines, type RequestResult } from "./batch-api.ts";

type Result = Anthropic.Messages.MessageBatchIndividualResponse;

const ResultLine = z.looseObject({ custom_id: z.string(), result: z.looseObject({ type: z.string() }) });
/** What a direct call would have been answered with. */
const STATUSES: Partial<Record<Anthropic.ErrorObject["type"], number>> = {
  invalid_request_error: 400,
  authentication_error: 401,
  billing_error: 402,
  permission_error: 403,
  not_found_error: 404,
  rate_limit_error: 429,
};
/** How far this machine's clock may be behind the provider's. */
const CLOCK_SLACK_MS = 24 * 60 * 60_000;

export function anthropicBatches(open: OpenSdk<Anthropic>): BatchApi {
  /** Not through the SDK's `results`, which would take the key to whatever host the batch's `results_url` names. */
  async function* downloadResults(context: RequestContext, id: string): AsyncGenerator<Result> {
    const options = { signal: context.signal, headers: { accept: "application/binary" } };
    const path = `/v1/messages/batches/${encodeURIComponent(id)}/results`;
    const response = await (await open(context)).get(path, options).asResponse();
    for await (const value of jsonLines(response)) yield ResultLine.parse(value) as unknown as Result;
  }

  async function hasToken(context: RequestContext, id: string, token: string): Promise<boolean> {
    for await (const { custom_id } of downloadResults(context, id)) return custom_id.startsWith(token);
    throw new ProviderError("busy", `sent no results of the batch ${id}`);
  }

  return {
    async prepare(context, _token, requests) {
      const { batches } = (await open(context)).messages;
      const [newest] = (await batches.list({ limit: 1 }, { signal: context.signal })).data;
      const params = requests.map(({ id, body }) => ({
        custom_id: id,
        params: body as unknown as Anthropic.MessageCreateParamsNonStreaming,
      }));
      return {
        after: newest && { id: newest.id, epochMs: Date.parse(newest.created_at) },
        async create(context) {
          const { batches } = (await open(context)).messages;
          return (await batches.create({ requests: params }, { signal: context.signal })).id;
        },
      };
    },

    /** A batch has no metadata here. Its time and size make it a candidate, and only its results prove it ours. */
    async search(context, { token, attempts, after, listedBy }, others) {
      const { batches } = (await open(context)).messages;
      const undecided: string[] = [];
      // The newest come first.
      for await (const batch of batches.list({ limit: 100 }, { signal: context.signal })) {
        const createdAt = Date.parse(batch.created_at);
        if (after && (batch.id === after.id || createdAt < after.epochMs)) break;
        const { processing, succeeded, errored, canceled, expired } = batch.request_counts;
        if (processing + succeeded + errored + canceled + expired !== attempts.length) continue;
        if (others.includes(batch.id) || createdAt > Date.parse(listedBy) + CLOCK_SLACK_MS) continue;
        if (batch.processing_status !== "ended") undecided.push(batch.id);
        else if (await hasToken(context, batch.id, token)) return { id: batch.id };
      }
      return undecided.length > 0 ? { undecided } : "absent";
    },

    async fetchIfEnded(context, id) {
      const batch = await (await open(context)).messages.batches.retrieve(id, {}, { signal: context.signal });
      if (batch.processing_status !== "ended") return undefined;
      const results = new Map<string, RequestResult>();
      let missing = batch.request_counts.succeeded;
      for await (const { custom_id, result } of downloadResults(context, id)) {
        if (result.type === "succeeded") missing--;
        results.set(custom_id, readResultLine(result));
      }
      return {
        results,
        missing,
        secs: (Date.parse(batch.ended_at ?? batch.created_at) - Date.parse(batch.created_at)) / 1000,
        wasCancelled: Boolean(batch.cancel_initiated_at),
      };
    },

    async cancel(context, id) {
      const { batches } = (await open(context)).messages;
      const { processing_status } = await batches.retrieve(id, {}, { signal: context.signal });
      if (processing_status === "in_progress") await batches.cancel(id, {}, { signal: context.signal });
    },
  };
}

function readResultLine(result: Result["result"]): RequestResult {
  if (result.type === "expired") return "expired";
  if (result.type === "canceled") return "cancelled";
  if (result.type === "errored") {
    return new APICallError(result.error, { status: STATUSES[result.error.error.type] ?? 500, headers: new Headers() });
  }
  return { body: objectIn(result.message) };
}
