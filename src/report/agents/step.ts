/** An agent's work as a reader sees it. The page's browser code shares these types. */
import type { ToolCall, CallUsage } from "../../domain/agents/conversation.ts";

export interface Message {
  role: "system" | "user";
  text: string;
}

/** `output` is absent if the agent never passed one on to its model. */
export type ToolUse = ToolCall & { output?: string };

/** One call to the model, with what led to it and what came of it. */
export interface AgentStep {
  /** The call's number in the attempt's records. */
  call: number;
  /** 1 is the conversation with the most calls. Others are such as a sub-agent's, or a request for a summary. */
  conversation: number;
  /** It was paid for before a crash, after which the agent took another way. */
  abandoned: boolean;
  /** What the request added to its conversation, apart from the output of tools. */
  told: Message[];
  reasoning?: string;
  said: string;
  tools: ToolUse[];
  /** The provider's words, if it refused the request. */
  refusal?: string;
  usage: CallUsage;
  secs: number;
  costUsd: number | null;
}
