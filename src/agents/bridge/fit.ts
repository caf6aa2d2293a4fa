/** Whether a stored reply fits what an agent now asks. It does if its model was shown the same things. */
import { isDeepStrictEqual } from "node:util";
import type { AgentRequest, Turn } from "../../domain/agents/conversation.ts";
import { readTurns } from "../../domain/agents/protocols/index.ts";
import { objectIn, objectsIn } from "../../domain/agents/protocols/json.ts";

/** What differs whenever a command is run again, and names nothing that a later command could use. */
const TIMINGS = [
  // cargo, after a build and after tests.
  /(?<=\btarget\(s\) in )(?:\d+m )?[\d.]+s/g,
  /(?<=\bfiltered out; finished in )[\d.]+s/g,
  // The thread's id in a panic.
  /(?<=' \()\d+(?=\) (?:panicked at|has overflowed))/g,
  // The shell's `time`, and the dates in `ls -l`.
  /(?<=^(?:real|user|sys)\t)\d+m[\d.]+s$/gm,
  /(?<=^[-dl][-rwxsStT]{9}\S? .{1,80} )[A-Z][a-z]{2} [ \d]\d \d\d:\d\d(?= )/gm,
  // The built-in agent's advice on long output, which its versions word differently.
  /(?<=^\[\d+ bytes left out).+(?=\]$)/gm,
  // Where the built-in agent saved a long output. Its version 1 did not say.
  /(?<=^\[\d+ bytes left out), in lines .*(?=\]$)/gm,
  // What Codex puts before a command's output.
  /^(?:Wall time: [\d.]+ seconds|Chunk ID: \w+)$/gm,
];

export const withoutTimings = (output: string): string =>
  TIMINGS.reduce((text, timing) => text.replace(timing, ""), output);

/** Agents put these in their first message, and they differ at each start: UUIDs, dates and times of day. */
const INCIDENTAL = /[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|\d{4}-\d\d-\d\d|\d\d:\d\d:\d\d(?:\.\d+)?/gi;

/** A request as its model reads it. */
export interface Dialogue {
  protocol: AgentRequest["protocol"];
  tools: unknown[];
  /** What comes before the model first speaks. It alone tells a side conversation from the main one. */
  opening: string;
  /** The model's first turn, and all that follows. */
  turns: Turn[];
  /** What follows the model's last turn. */
  news: Turn[];
}

const isSpoken = (turn: Turn) => turn.role === "assistant" && (turn.text !== "" || turn.toolCalls.length > 0);

export function readDialogue(request: AgentRequest): Dialogue {
  // Codex offers its tools in an item.
  const offers = [request.fields, ...objectsIn(request.items).filter(({ type }) => type === "additional_tools")];
  const tools = offers
    .flatMap((offer) => objectsIn(offer.tools))
    .map((tool) => objectIn(tool.function).name ?? tool.name);
  const all = readTurns(request).filter((turn) => turn.role !== "assistant" || isSpoken(turn));
  const first = all.findIndex(isSpoken);
  const turns = first < 0 ? [] : all.splice(first);
  // The system prompt of an agent with tools describes its machine and its session.
  const question = all.filter(({ role }) => role !== "system" || tools.length === 0);
  const opening = question.map(({ text }) => text.replace(INCIDENTAL, "")).join("\n");
  const news = first < 0 ? question : turns.slice(turns.findLastIndex(isSpoken) + 1);
  return { protocol: request.protocol, tools, opening, turns, news };
}

/** Equal in requests that fit each other, and found without reading all of one. */
export function lastReplyKey({ protocol, items }: AgentRequest): string {
  for (const item of items.toReversed()) {
    const reply = readTurns({ protocol, items: [item], fields: {} }).find(isSpoken);
    if (reply?.role === "assistant") return JSON.stringify([reply.text, reply.toolCalls]);
  }
  return "";
}

/**
 * Whether two dialogues are the same apart from their openings. A later version of an agent may offer further tools.
 */
export function matchesAfterOpening(asked: Dialogue, stored: Dialogue): boolean {
  const keepsTools =
    stored.tools.length > 0 ? stored.tools.every((name) => asked.tools.includes(name)) : asked.tools.length === 0;
  return (
    asked.protocol === stored.protocol &&
    keepsTools &&
    asked.turns.length === stored.turns.length &&
    asked.turns.every((turn, index) => isSameTurn(turn, stored.turns[index]))
  );
}

/** For the call whose files were restored. An agent that resumes may put its older reminders in other words. */
export function matchesResumedCall(asked: Dialogue, stored: Dialogue): boolean {
  const bare = (dialogue: Dialogue): Dialogue => {
    const isKept = (turn: Turn) => turn.role === "assistant" || turn.role === "tool" || dialogue.news.includes(turn);
    return { ...dialogue, turns: dialogue.turns.filter(isKept) };
  };
  return asked.turns.length > 0 && matchesAfterOpening(bare(asked), bare(stored));
}

function isSameTurn(asked: Turn, stored: Turn | undefined): boolean {
  if (asked.role !== stored?.role) return false;
  if (asked.role === "assistant" && stored.role === "assistant") {
    return asked.text === stored.text && isDeepStrictEqual(asked.toolCalls, stored.toolCalls);
  }
  return asked.text === stored.text || withoutTimings(asked.text) === withoutTimings(stored.text);
}
