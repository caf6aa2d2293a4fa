/** An agent's call in Responses. */
import type { OpenAI } from "openai";
import type { AgentAnswer, AgentRequest } from "../../domain/agents/conversation.ts";
import { objectIn } from "../../domain/agents/protocols/json.ts";
import type { LlmRequest } from "../../domain/calls/llm.ts";
import type { Heard } from "../failed-call.ts";
import { Complaint } from "../providers/complaint.ts";
import { familyOf } from "../providers/model-families.ts";
import { readResponse } from "../providers/openai-responses.ts";
import type { OpenAIClient } from "../providers/openai.ts";
import type { Exchange } from "../providers/streaming-client.ts";

const ENCRYPTED = "reasoning.encrypted_content";

export function responsesExchange(
  client: OpenAIClient,
  request: AgentRequest,
  settings: LlmRequest,
): Exchange<AgentAnswer> {
  const { model } = client;
  const { reasoning, include, instructions, tools, ...own } = request.fields;
  const effort = settings.reasoningEffort;
  const prompts = { instructions, input: request.items, ...(tools !== undefined && { tools }) };
  return {
    fields: {
      ...own,
      model,
      temperature: settings.temperature,
      max_output_tokens: settings.maxTokens,
      reasoning: effort ? { ...objectIn(reasoning), effort } : reasoning,
      include: needsEncrypted(model, include) ? [ENCRYPTED] : undefined,
      store: false,
    },
    prompts,
    send: async (line, sent) => {
      const { responses } = await client.open(line);
      const body = { ...sent, ...prompts, stream: true } as OpenAI.Responses.ResponseCreateParamsStreaming;
      return gather(await responses.create(body, { signal: line.signal }), line.heard);
    },
  };
}

/** As nothing is stored, reasoning can be sent back only in this form. OpenAI refuses it for a model that has none. */
function needsEncrypted(model: string, include: unknown): boolean {
  const { temperature, outputLimit } = familyOf(model);
  if (temperature === "refused" || temperature === "unless reasoning") return true;
  return outputLimit === undefined && Array.isArray(include) && include.includes(ENCRYPTED);
}

async function gather(
  events: AsyncIterable<OpenAI.Responses.ResponseStreamEvent>,
  heard: Heard,
): Promise<AgentAnswer | undefined> {
  const items: OpenAI.Responses.ResponseOutputItem[] = [];
  for await (const event of events) {
    if ("delta" in event && typeof event.delta === "string") {
      heard[event.type.includes("reasoning") ? "reasoning" : "content"] += event.delta;
    }
    if (event.type === "response.output_item.done") items.push(event.item);
    if (event.type === "error") throw new Complaint(event);
    if (event.type === "response.failed") throw new Complaint(event.response.error ?? "");
    if (event.type !== "response.completed" && event.type !== "response.incomplete") continue;

    // The rest repeats the request, tools and all, and would be stored with every call.
    const { id, created_at, model, incomplete_details, usage, output } = event.response;
    const status = event.type === "response.incomplete" ? "incomplete" : (event.response.status ?? "completed");
    // Some gateways do not repeat the output in the last event.
    const said = output?.length ? output : items;
    const body = {
      id,
      object: "response",
      created_at,
      model,
      status,
      error: null,
      incomplete_details,
      output: said,
      usage,
    };
    const { content, reasoning, ...counted } = readResponse(body);
    return { status: 200, body, usage: counted };
  }
  return undefined;
}
