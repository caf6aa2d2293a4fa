/** A batch and its results, as OpenAI and Anthropic write them. */
import type { Anthropic } from "@anthropic-ai/sdk";
import type { OpenAI } from "openai";
import type { ResultLine } from "../../../src/models/batches/openai-batches.ts";
import type { Scripted, ServedBatch } from "./batch-server.ts";

export const seconds = (epochMs: number) => Math.floor(epochMs / 1000);
const isText = (result: Scripted | "cancelled") => typeof result === "object" && "text" in result;
export const isReply = ({ response }: ResultLine) => response?.status_code === 200;

export function openaiBatch({
  id,
  params,
  createdAt,
  requests,
  results,
  isCancelled,
  failure,
}: ServedBatch): OpenAI.Batch {
  const completed = results?.filter(isText).length ?? 0;
  const failed = (results?.length ?? 0) - completed;
  const ended = isCancelled ? "cancelled" : results?.includes("expired") ? "expired" : "completed";
  const underWay = isCancelled ? "cancelling" : "in_progress";
  return {
    id,
    object: "batch",
    completion_window: "24h",
    endpoint: params?.endpoint ?? "",
    input_file_id: params?.input_file_id ?? "",
    metadata: params?.metadata,
    created_at: seconds(createdAt),
    completed_at: results && ended === "completed" ? seconds(Date.now()) : undefined,
    status: failure ? "failed" : results ? ended : underWay,
    errors: failure && { object: "list", data: [failure] },
    output_file_id: completed > 0 ? `${id}-output` : undefined,
    error_file_id: failed > 0 ? `${id}-errors` : undefined,
    request_counts: { total: requests.length, completed, failed },
  };
}

export function openaiLines({ requests, results = [], params }: ServedBatch): ResultLine[] {
  return requests.map(({ id: custom_id, body }, index): ResultLine => {
    const result = results[index] ?? "expired";
    if (typeof result === "string") {
      return { custom_id, response: null, error: { code: `batch_${result}`, message: "It was not run." } };
    }
    if ("status" in result) {
      const type = result.status === 400 ? "invalid_request_error" : "server_error";
      const error: OpenAI.ErrorObject = { type, message: result.message, code: null, param: null };
      return { custom_id, response: { status_code: result.status, body: { error } }, error: null };
    }
    const write = params?.endpoint === "/v1/responses" ? openaiResponse : chatCompletion;
    return {
      custom_id,
      response: { status_code: 200, body: write(String(body.model), result.text, result.cutAt) },
      error: null,
    };
  });
}

/** The SDK adds `output_text` itself. */
function openaiResponse(model: string, text: string): Omit<OpenAI.Responses.Response, "output_text"> {
  const content = [{ type: "output_text" as const, text, annotations: [] }];
  return {
    id: "resp_1",
    object: "response",
    created_at: seconds(Date.now()),
    model,
    status: "completed",
    output: [{ id: "msg_1", type: "message", role: "assistant", status: "completed", content }],
    usage: {
      input_tokens: 100,
      output_tokens: 50,
      total_tokens: 150,
      input_tokens_details: { cached_tokens: 0, cache_write_tokens: 0 },
      output_tokens_details: { reasoning_tokens: 0 },
    },
    error: null,
    incomplete_details: null,
    instructions: null,
    metadata: null,
    parallel_tool_calls: true,
    temperature: null,
    tool_choice: "auto",
    tools: [],
    top_p: null,
  };
}

function chatCompletion(model: string, content: string, cutAt?: number): OpenAI.ChatCompletion {
  const message = { role: "assistant" as const, content, refusal: null };
  return {
    id: "chatcmpl-1",
    object: "chat.completion",
    created: seconds(Date.now()),
    model,
    choices: [{ index: 0, finish_reason: cutAt ? "length" : "stop", logprobs: null, message }],
    usage: { prompt_tokens: 100, completion_tokens: cutAt ?? 50, total_tokens: 100 + (cutAt ?? 50) },
  };
}

export function anthropicBatch(batch: ServedBatch): Anthropic.Messages.MessageBatch {
  const { id, createdAt, requests, results, isCancelled } = batch;
  const count = (type: string) => anthropicLines(batch).filter(({ result }) => result.type === type).length;
  const now = new Date().toISOString();
  return {
    id,
    type: "message_batch",
    processing_status: results ? "ended" : isCancelled ? "canceling" : "in_progress",
    request_counts: {
      processing: results ? 0 : requests.length,
      succeeded: count("succeeded"),
      errored: count("errored"),
      canceled: count("canceled"),
      expired: count("expired"),
    },
    created_at: new Date(createdAt).toISOString(),
    expires_at: new Date(createdAt + 86_400_000).toISOString(),
    ended_at: results ? now : null,
    cancel_initiated_at: isCancelled ? now : null,
    archived_at: null,
    results_url: results ? `/v1/messages/batches/${id}/results` : null,
  };
}

export function anthropicLines({
  requests,
  results,
}: ServedBatch): Anthropic.Messages.MessageBatchIndividualResponse[] {
  return requests.flatMap(({ id, body }, index) => {
    const result = results?.[index];
    return result ? [{ custom_id: id, result: anthropicResult(String(body.model), result) }] : [];
  });
}

function anthropicResult(model: string, result: Scripted | "cancelled"): Anthropic.Messages.MessageBatchResult {
  if (typeof result === "string") return { type: result === "expired" ? "expired" : "canceled" };
  if ("status" in result) {
    const type = result.status === 400 ? "invalid_request_error" : "api_error";
    return { type: "errored", error: { type: "error", request_id: null, error: { type, message: result.message } } };
  }
  const message: Anthropic.Message = {
    id: "msg_1",
    type: "message",
    role: "assistant",
    model,
    content: [{ type: "text", text: result.text, citations: null }],
    stop_reason: result.cutAt ? "max_tokens" : "end_turn",
    usage: {
      input_tokens: 100,
      output_tokens: result.cutAt ?? 50,
      service_tier: "batch",
      cache_creation: null,
      cache_creation_input_tokens: null,
      cache_read_input_tokens: null,
      inference_geo: null,
      output_tokens_details: null,
      server_tool_use: null,
      speed: null,
    },
    container: null,
    diagnostics: null,
    stop_details: null,
    stop_sequence: null,
  };
  return { type: "succeeded", message };
}
