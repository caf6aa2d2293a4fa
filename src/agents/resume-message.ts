/**
 * Some agents cannot resume without a prompt. They are given this one, and their model sees neither it nor what the
 * agent puts around it. It stays in the agent's own history, so it is taken out of every later request too.
 */
import type { AgentRequest, Json } from "../domain/agents/conversation.ts";
import { objectIn, objectsIn, stringIn } from "../domain/agents/protocols/json.ts";

export const RESUME_MESSAGE = "[oxbench: resumed after an interruption]";

/** Claude Code closes the interrupted turn with this, in the model's name. */
const CLOSING_TURN = "No response requested.";

/** The request as it would have been without the interruptions. */
export function withoutResumeMessages(request: AgentRequest): AgentRequest {
  if (!request.items.some(holdsResumeMessage)) return request;
  const items: Json[] = [];
  let followsResume = false;
  for (const item of objectsIn(request.items)) {
    if (holdsResumeMessage(item)) {
      takeOutResume(items, item);
      followsResume = true;
    } else if (followsResume && item.role === "system" && !describesSurroundings(item)) {
      // Claude Code's reminders for the new turn, such as the date.
      passOnCacheMark(items, item);
    } else {
      items.push(item);
      followsResume = false;
    }
  }
  return { ...request, items };
}

const blocksOf = ({ content }: Json): Json[] =>
  typeof content === "string" ? [{ type: "text", text: content }] : objectsIn(content);

const isResumeMessage = ({ text }: Json): boolean => stringIn(text).trim() === RESUME_MESSAGE;

function holdsResumeMessage(item: unknown): boolean {
  const message = objectIn(item);
  return message.role === "user" && blocksOf(message).some(isResumeMessage);
}

/** Adds to `items` what else `message` holds, such as a request for a summary. */
function takeOutResume(items: Json[], message: Json): void {
  const beginsTurn = opensResume(items.at(-1) ?? {});
  if (beginsTurn) items.pop();
  const blocks = blocksOf(message);
  const reminders = beginsTurn && !describesSurroundings(message) ? blocks.findIndex(isResumeMessage) : 0;
  const rest = blocks.slice(reminders).filter((block) => !isResumeMessage(block));
  const last = items.at(-1);
  if (rest.length > 0 && last?.role === "user") items.splice(-1, 1, { ...last, content: [...blocksOf(last), ...rest] });
  else if (rest.length > 0) items.push({ ...message, content: rest });
  if (blocks.some((block) => block.cache_control && !rest.includes(block))) passOnCacheMark(items, message);
}

/** Claude Code's closing turn, or Codex's word that the date has changed. */
function opensResume(item: Json): boolean {
  const [text, ...more] = blocksOf(item).map((block) => stringIn(block.text));
  if (text === undefined || more.length > 0) return false;
  if (item.role === "assistant") return text === CLOSING_TURN;
  return text.startsWith("<environment_context>") && !describesSurroundings(item);
}

/** Both agents do so anew after a summary. The model needs that, even if it comes with a resume. */
const describesSurroundings = (item: Json): boolean =>
  blocksOf(item).some(({ text }) => /^# Environment$|<cwd>/m.test(stringIn(text)));

/** The mark of what is taken out goes to the end of what is left, where it would have been. */
function passOnCacheMark(items: Json[], removed: Json): void {
  const mark = blocksOf(removed).find((block) => block.cache_control)?.cache_control;
  const last = items.at(-1);
  if (!mark || !last) return;
  const content = blocksOf(last).map((block, index, all) =>
    index === all.length - 1 ? { ...block, cache_control: mark } : block,
  );
  items.splice(-1, 1, { ...last, content });
}
