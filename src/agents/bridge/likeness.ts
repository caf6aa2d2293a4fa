/** When a request after a crash is the one that was answered before it. */
import type { AgentRequest, Turn } from "../../domain/agents/conversation.ts";
import { readTurns } from "../../domain/agents/protocols/index.ts";
import { fingerprint, sha256 } from "../../store/hash.ts";
import type { RequestHashes } from "../../store/request-difference.ts";

/** Agents put these in their prompts, and they differ at each start: UUIDs, dates and times of day. */
const INCIDENTAL = /[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|\d{4}-\d\d-\d\d|\d\d:\d\d:\d\d(?:\.\d+)?/gi;

/**
 * Shared by requests at the same point of the same conversation. What tools printed is left out, since a compiler
 * says how long it took. Until the model has spoken, only the question tells a side conversation from the main one.
 */
export function conversationKey(request: AgentRequest): string {
  const turns = readTurns(request);
  const tools = toolNames(request);
  const said = turns.flatMap((turn) => (turn.role === "assistant" ? [[turn.text, turn.toolCalls]] : []));
  if (said.length > 0) return fingerprint([request.protocol, tools, said]);
  // The system prompt of an agent with tools describes its machine and its session.
  const isQuestion = ({ role }: Turn) => role !== "system" || tools.length === 0;
  const question = turns.filter(isQuestion).map(({ text }) => text.replace(INCIDENTAL, ""));
  return fingerprint([request.protocol, tools, question]);
}

/** Shorter lines, such as a file's name, could be in any question. */
const TELLING_LINE = 40;

/**
 * For a request that opens a conversation about `task`: the stored one that did so in the task's earlier words. Of
 * those with the same tools, it is the first that shares the most lines. Later calls match by what the model said.
 */
export function findReworded<Call extends { request: AgentRequest }>(
  request: AgentRequest,
  task: string,
  stored: Call[],
): Call | undefined {
  const question = openingQuestion(request);
  const holdsTask = task.split("\n").some((line) => line.length >= TELLING_LINE && question?.includes(line));
  if (!holdsTask) return undefined;
  const lines = new Set(question?.split("\n").filter((line) => line.trim() !== ""));
  const kindOf = (each: AgentRequest) => fingerprint([each.protocol, toolNames(each)]);
  const candidates = stored.flatMap((call) => {
    const asked = kindOf(call.request) === kindOf(request) ? openingQuestion(call.request) : undefined;
    return asked === undefined ? [] : { call, shared: asked.split("\n").filter((line) => lines.has(line)).length };
  });
  return candidates.sort((a, b) => b.shared - a.shared)[0]?.call;
}

/** All its text, unless the model has spoken in it. */
function openingQuestion(request: AgentRequest): string | undefined {
  const turns = readTurns(request);
  return turns.some(({ role }) => role === "assistant") ? undefined : turns.map(({ text }) => text).join("\n");
}

/** Shared only by requests that are the same in every item and field. */
export function requestKey({ items, fields }: RequestHashes): string {
  return sha256(JSON.stringify([items, [...fields].sort()]));
}

function toolNames({ fields: { tools } }: AgentRequest): unknown[] {
  if (!Array.isArray(tools)) return [];
  return tools.map(
    (tool: { name?: unknown; function?: { name?: unknown } } | null) => tool?.function?.name ?? tool?.name,
  );
}
