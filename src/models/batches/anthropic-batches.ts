import type { Anthropic } from "@anthropic-ai/sdk";
import type { Json } from "../../domain/agents/conversation.ts";
import { isObject, objectIn, stringIn } from "../../domain/agents/protocols/json.ts";
import { ProviderError } from "../../domain/fault.ts";
import { APICallError } from "../providers/api-call-error.ts";
import { type BatchApi, type BatchSearch, jsonLines, type RequestResult, unlessAbsent } from "./batch-api.ts";

/** What a direct call would have been answered with. */
const STATUSES: Record<string, number> = {
  invalid_request_error: 400,
  authentication_error: 401,
  billing_error: 402,
  permission_error: 403,
  not_found_error: 404,
  rate_limit_error: 429,
} satisfies Partial<Record<Anthropic.ErrorObject["type"], number>>;
/** How far this machine's clock may be behind the provider's. */
const CLOCK_SLACK_MS = 24 * 60 * 60_000;

export function anthropicBatches(sdk: Anthropic, signal: AbortSignal): BatchApi {
  const { batches } = sdk.messages;

  /** Not through the SDK's `results`, which would take the key to whatever host the batch's `results_url` names. */
  async function* downloadResults(id: string): AsyncGenerator<Json> {
    const options = { signal, headers: { accept: "application/binary" } };
    const path = `/v1/messages/batches/${encodeURIComponent(id)}/results`;
    const response = await sdk.get(path, options).asResponse();
    yield* jsonLines(response);
  }

  async function hasToken(id: string, token: string): Promise<boolean> {
    for await (const { custom_id } of downloadResults(id)) {
      if (typeof custom_id === "string") return custom_id.startsWith(token);
    }
    throw new ProviderError("busy", `sent no results of the batch ${id}`);
  }

  return {
    lookUp: (id) => batches.retrieve(id, {}, { signal }),
    // Its prompts and its results go with it.
    remove: (id) => batches.delete(id, {}, { signal }),

    async prepare(_token, requests) {
      const [newest] = (await batches.list({ limit: 1 }, { signal })).data;
      return {
        after: newest && { id: newest.id, epochMs: Date.parse(newest.created_at) },
        params: { requests: requests.map(({ id, body }) => ({ custom_id: id, params: body })) },
      };
    },

    create: (params) => batches.create(params as Anthropic.Messages.BatchCreateParams, { signal }),

    /** A batch has no metadata here. Its time and size make it a candidate, and only its results prove it ours. */
    async search({ token, attempts, after, listedBy }, others) {
      let outcome: BatchSearch = "absent";
      // The newest come first.
      for await (const batch of batches.list({ limit: 100 }, { signal })) {
        const createdAt = Date.parse(batch.created_at);
        if (after && (batch.id === after.id || createdAt < after.epochMs)) break;
        const { processing, succeeded, errored, canceled, expired } = batch.request_counts;
        if (processing + succeeded + errored + canceled + expired !== attempts.length) continue;
        if (others.includes(batch.id) || createdAt > Date.parse(listedBy) + CLOCK_SLACK_MS) continue;
        if (batch.processing_status !== "ended") outcome = "undecided";
        else if (await unlessAbsent(hasToken(batch.id, token))) return { id: batch.id };
      }
      return outcome;
    },

    async fetchIfEnded(id) {
      const batch = await batches.retrieve(id, {}, { signal });
      if (batch.processing_status !== "ended") return undefined;
      const results = new Map<string, RequestResult>();
      let missing = batch.request_counts.succeeded;
      let hasOddLines = false;
      for await (const { custom_id, result } of downloadResults(id)) {
        const read = readResultLine(objectIn(result));
        if (read === "unreadable" || objectIn(result).type === "succeeded") missing--;
        if (typeof custom_id === "string") results.set(custom_id, read);
        else hasOddLines = true;
      }
      return {
        results,
        missing,
        hasOddLines,
        resultFiles: [id],
        secs: (Date.parse(batch.ended_at ?? batch.created_at) - Date.parse(batch.created_at)) / 1000,
        wasCancelled: Boolean(batch.cancel_initiated_at),
      };
    },

    async cancel(id) {
      const { processing_status } = await batches.retrieve(id, {}, { signal });
      if (processing_status === "in_progress") await batches.cancel(id, {}, { signal });
    },
  };
}

function readResultLine(result: Json): RequestResult {
  if (result.type === "expired") return "expired";
  if (result.type === "canceled") return "cancelled";
  if (result.type === "errored") {
    const status = STATUSES[stringIn(objectIn(objectIn(result.error).error).type)] ?? 500;
    return new APICallError(result.error ?? "", { status, headers: new Headers() });
  }
  return isObject(result.message) ? { body: result.message } : "unreadable";
}
