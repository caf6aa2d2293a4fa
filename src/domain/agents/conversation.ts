/** An agent's calls, apart from any protocol: as they are read, and as a run stores them. */
import { z } from "zod";
import { BILLED_COUNTS, LlmResponse } from "../calls/llm.ts";
import { Price } from "../calls/model.ts";
import { sum } from "../lists.ts";
import type { Reply } from "../records.ts";
import { Protocol } from "./agent.ts";

export type Json = Record<string, unknown>;

/** A request's body in two parts, since only the conversation grows from call to call. */
export interface AgentRequest {
  protocol: Protocol;
  /** `messages`, or for Responses `input`. */
  items: unknown[];
  /** All the rest: tools, the system prompt and settings. */
  fields: Json;
  /** The few headers that are passed on, such as `anthropic-beta`. */
  headers?: Record<string, string>;
}

export type ParsedRequest = { request: AgentRequest; streams: boolean };

/** What the provider said, as the agent is told it when it does not stream. */
export type AgentAnswer = Pick<StoredAnswer, "status" | "body" | "usage">;

export interface AgentCall {
  /** From 1, in the order in which an attempt's calls were paid for. */
  number: number;
  request: AgentRequest;
  answer: AgentAnswer;
  secs: number;
  costUsd: number | null;
}

export interface ToolCall {
  id: string;
  name: string;
  /** JSON for most tools, and free text for some. */
  arguments: string;
}

export type Turn =
  | { role: "system" | "user"; text: string }
  | { role: "assistant"; text: string; reasoning?: string; toolCalls: ToolCall[] }
  | { role: "tool"; callId: string; text: string };

export type AssistantTurn = Extract<Turn, { role: "assistant" }>;

/** How one protocol is read from an agent, and written to it. */
export interface ProtocolFormat {
  name: string;
  path: RegExp;
  /** The field of a request that holds the conversation. */
  conversation: "messages" | "input";
  /** The conversation so far, the system prompt first. It never throws, whatever the agent sent. */
  turns(request: AgentRequest): Turn[];
  /** What the model said, as `turns` will give it once the agent has sent it back. It is empty for an error's body. */
  answerTurn(body: Json): AssistantTurn;
  /** A whole answer as the server-sent events from which a client rebuilds it. */
  stream(body: Json, request?: AgentRequest): string;
  /** Keeps a stream alive. It may come before the first event. */
  ping: string;
  /** For a 4xx status. `code` is for OpenAI's protocols, such as `context_length_exceeded`. */
  errorBody(status: number, message: string, code?: string): Json;
  /** An error's body, for a stream that has begun. */
  errorEvent(body: Json): string;
}

// What is stored is part of the run format: add optional fields, and change nothing else.
const JsonObject = z.record(z.string(), z.unknown());
const Index = z.number().int().nonnegative();

/** How many steps in a row brought nothing new, and the hashes of the latest different ones. */
const Repeats = z.object({ count: Index, recent: z.array(z.string()) });
export type Repeats = z.infer<typeof Repeats>;

/** What an attempt had used before a call. */
const StoredProgress = z.object({
  /** The calls that were answered, in order. Each stretch is its first number and its length. */
  served: z.array(z.tuple([Index, Index])),
  spentUsd: z.number(),
  storedBytes: Index,
  repeats: Repeats,
});
export type StoredProgress = z.infer<typeof StoredProgress>;

/** A request as its difference from an earlier one, since each repeats nearly all of the last. */
export const StoredRequest = z.object({
  protocol: Protocol,
  /** The number of that earlier call. */
  base: z.number().int().positive().optional(),
  /** Each is a new item, or the start and the length of a stretch of the base's items. */
  items: z.array(z.union([z.tuple([Index, Index]), z.object({ item: z.unknown() })])),
  /** Those that differ from the base's, and the names of the base's that are gone. */
  fields: JsonObject.optional(),
  without: z.array(z.string()).optional(),
  /** Absent if they are the base's. */
  headers: z.record(z.string(), z.string()).optional(),
  /** Present if the agent could be resumed from this request. */
  progress: StoredProgress.optional(),
});
export type StoredRequest = z.infer<typeof StoredRequest>;

export const StoredAnswer = z.object({
  /** 200, or the status of a refusal that is the agent's to handle, such as a conversation that has grown too long. */
  status: z.number().int(),
  body: JsonObject,
  usage: LlmResponse.omit({ content: true, reasoning: true }),
  secs: z.number(),
  /** Null when the price is unknown, and before format 5 also when the usage was. Budgets then count `estimatedUsd`. */
  costUsd: z.number().nullable(),
  estimatedUsd: z.number().optional(),
  rates: Price.optional(),
  /** The id of the ledger's reservation under which it was bought. */
  reservation: z.string().optional(),
});
export type StoredAnswer = z.infer<typeof StoredAnswer>;

export const budgetedUsd = ({ costUsd, estimatedUsd }: StoredAnswer): number => costUsd ?? estimatedUsd ?? 0;

/** As much of a reply as tokens and costs are summed from. */
export function toReply({ usage, secs, costUsd, rates }: StoredAnswer): Reply {
  return { response: { ...usage, content: "" }, secs, costUsd, rates };
}

/** Each name of several calls, attempts or trials once, or nothing if there is none. */
export function namesIn(lists: (string[] | undefined)[]): string[] | undefined {
  const names = [...new Set(lists.flatMap((list) => list ?? []))].sort();
  return names.length > 0 ? names : undefined;
}

/** All the calls as one reply. It has `rates` if every call had the same. */
export function sumAnswers(answers: StoredAnswer[]): Reply {
  const replies = answers.filter(({ status }) => status === 200);
  const last = replies.at(-1);
  const response: LlmResponse = { content: "", model: last?.usage.model };
  for (const name of BILLED_COUNTS) {
    const counts = answers.flatMap((answer) => answer.usage[name] ?? []);
    if (counts.length > 0) response[name] = sum(counts);
  }
  for (const name of ["efforts", "leftOut"] as const) {
    const named = namesIn(answers.map(({ usage }) => usage[name]));
    if (named) response[name] = named;
  }
  const costs = answers.flatMap(({ costUsd }) => costUsd ?? []);
  const hasOnePrice = new Set(replies.map(({ rates }) => JSON.stringify(rates))).size === 1;
  return {
    response,
    secs: Number(sum(answers.map(({ secs }) => secs)).toFixed(3)),
    costUsd: costs.length === answers.length ? sum(costs) : null,
    rates: hasOnePrice ? last?.rates : undefined,
  };
}
