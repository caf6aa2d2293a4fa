/** Tells when an agent only repeats itself. A step is what it last told its model, with what the model then did. */
import type { AssistantTurn, Repeats, Turn } from "../../domain/agents/conversation.ts";
import { sha256 } from "../../store/hash.ts";
import { withoutTimings } from "./fit.ts";

/** So many steps in a row with nothing new end the attempt. */
export const MOST_REPEATS = 30;
/** How many different steps are remembered, and so the longest circle that is noticed. */
const REMEMBERED = 8;
/** After commands that took this long, the agent may be waiting for something. Its limit on time bounds that. */
export const WAITING_MS = 1000;

export function afterStep({ count, recent }: Repeats, news: Turn[], reply: AssistantTurn, tookMs: number): Repeats {
  // A model may give the same command with other words around it.
  const act = reply.toolCalls.length > 0 ? reply.toolCalls.map((call) => [call.name, call.arguments]) : reply.text;
  const step = sha256(JSON.stringify([news.map(({ text }) => withoutTimings(text)), act])).slice(0, 8);
  if (!recent.includes(step)) return { count: 0, recent: [...recent, step].slice(-REMEMBERED) };
  return { count: tookMs < WAITING_MS ? count + 1 : count, recent };
}
