/** An agent's calls, as they are read back from a run and apart from any protocol. */
import type { Protocol } from "./agent.ts";
import type { StoredAnswer } from "./stored-call.ts";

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
