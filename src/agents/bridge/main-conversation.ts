/** Tells an agent's main conversation from its side calls and sub-agents, during which it cannot be resumed. */
import type { AssistantTurn } from "../../domain/agents/conversation.ts";
import type { Dialogue } from "./fit.ts";

export class MainConversation {
  private opening?: string;
  /** The tool calls that it has yet to answer. Whatever asks meanwhile is started by one of them. */
  private awaited: string[] = [];

  constructor(private readonly hasNoOther: boolean) {}

  /** Call it for each request, in order. */
  includes({ tools, opening, news }: Dialogue): boolean {
    if (this.hasNoOther) return true;
    // This may be a request for a summary, after which the conversation opens in other words.
    if (news.some((turn) => turn.role === "tool" && this.awaited.includes(turn.callId))) this.awaited = [];
    if (tools.length === 0 || (this.awaited.length > 0 && opening !== this.opening)) return false;
    this.opening = opening;
    return true;
  }

  answeredWith({ toolCalls }: AssistantTurn): void {
    this.awaited = toolCalls.map(({ id }) => id);
  }
}
