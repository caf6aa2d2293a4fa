import type { AgentRequest, Json, Turn } from "../conversation.ts";

export type AssistantTurn = Extract<Turn, { role: "assistant" }>;

/** How one protocol is read and written. */
export interface Format {
  path: RegExp;
  /** The field of a request that holds the conversation. */
  conversation: "messages" | "input";
  turns(request: AgentRequest): Turn[];
  answerTurn(body: Json): AssistantTurn;
  stream(body: Json, request?: AgentRequest): string;
  ping: string;
  errorBody(status: number, message: string, code?: string): Json;
  errorEvent(body: Json): string;
}
