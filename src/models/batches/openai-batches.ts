import type { OpenAI } from "openai";
import { z } from "zod";
import { isObject, objectIn } from "../../domain/agents/protocols/json.ts";
import { APICallError } from "../providers/api-call-error.ts";
import { type BatchApi, type EndedBatch, jsonLines, type RequestResult } from "./batch-api.ts";

/** A line of a batch's output file or error file. The SDK has no type for it. */
const ResultLine = z.object({
  custom_id: z.string(),
  response: z
    .object({ status_code: z.number().default(200), body: z.unknown() })
    .nullish()
    .catch(undefined),
  error: z.unknown().optional(),
});
export type ResultLine = z.infer<typeof ResultLine>;

const ENDED: OpenAI.Batch["status"][] = ["completed", "failed", "expired", "cancelled"];
/** Files and batches may be stamped by different machines. */
const CLOCK_SLACK_MS = 60 * 60_000;

export function openaiBatches(sdk: OpenAI, api: "responses" | "chat", signal: AbortSignal): BatchApi {
  const { batches, files } = sdk;
  const url = api === "chat" ? "/v1/chat/completions" : "/v1/responses";
  return {
    account: [sdk.organization, sdk.project],
    lookUp: (id) => files.retrieve(id, { signal }),
    remove: (id) => files.delete(id, { signal }),

    async prepare(token, requests) {
      const lines = requests.map(({ id, body }) => `${JSON.stringify({ custom_id: id, method: "POST", url, body })}\n`);
      const file = new File(lines, `oxbench-${token}.jsonl`);
      const uploaded = await files.create({ file, purpose: "batch" }, { signal });
      return {
        after: { id: uploaded.id, epochMs: uploaded.created_at * 1000 },
        uploads: [uploaded.id],
        params: { input_file_id: uploaded.id, endpoint: url, metadata: { oxbench: token }, completion_window: "24h" },
      };
    },

    create: (params) => batches.create(params as OpenAI.BatchCreateParams, { signal }),

    async search({ token, after }) {
      // The newest come first.
      for await (const batch of batches.list({ limit: 100 }, { signal })) {
        if (batch.metadata?.oxbench === token) return { id: batch.id };
        if (after && batch.created_at * 1000 < after.epochMs - CLOCK_SLACK_MS) break;
      }
      return "absent";
    },

    async fetchIfEnded(id) {
      const batch = await batches.retrieve(id, { signal });
      if (!ENDED.includes(batch.status)) return undefined;
      const results = new Map<string, RequestResult>();
      let missing = batch.request_counts?.completed ?? 0;
      let hasOddLines = false;
      const resultFiles = [batch.error_file_id, batch.output_file_id].flatMap((file) => file || []);
      for (const file of resultFiles) {
        for await (const value of jsonLines(await files.content(file, { signal }))) {
          const result = ResultLine.safeParse(value).data;
          if (file === batch.output_file_id) missing--;
          if (result) results.set(result.custom_id, readResultLine(result));
          else hasOddLines = true;
        }
      }
      const endedAt = batch.completed_at ?? batch.expired_at ?? batch.cancelled_at ?? batch.created_at;
      return {
        results,
        missing,
        hasOddLines,
        resultFiles,
        secs: endedAt - batch.created_at,
        wasCancelled: batch.status === "cancelled",
        failure: batch.status === "failed" && results.size === 0 ? readFailure(batch) : undefined,
      };
    },

    async cancel(id) {
      const { status } = await batches.retrieve(id, { signal });
      if (status === "validating" || status === "in_progress") await batches.cancel(id, { signal });
    },
  };
}

function readResultLine({ response, error }: ResultLine): RequestResult {
  const { code } = objectIn(error);
  if (code === "batch_expired") return "expired";
  if (code === "batch_cancelled") return "cancelled";
  if (!response) return error ? new APICallError(error) : "unreadable";
  if (response.status_code !== 200) {
    return new APICallError(response.body, { status: response.status_code, headers: new Headers() });
  }
  return isObject(response.body) ? { body: response.body } : "unreadable";
}

function readFailure({ errors }: OpenAI.Batch): EndedBatch["failure"] {
  const [first] = errors?.data ?? [];
  const message = first?.message ?? "no reason given";
  const queueTokens = Number(/\blimit: (\d[\d,]*)/i.exec(message)?.[1]?.replaceAll(",", "")) || undefined;
  return { message, isQueueFull: first?.code === "token_limit_exceeded", queueTokens };
}
