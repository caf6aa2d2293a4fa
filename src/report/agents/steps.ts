/** An agent's work as a reader sees it. Every request repeats its conversation, so this finds what each call added. */
import type { AgentAttempt } from "../../domain/agents/agent.ts";
import type {
  AgentAnswer,
  AgentCall,
  AgentRequest,
  AssistantTurn,
  ToolCall,
  Turn,
} from "../../domain/agents/conversation.ts";
import { PROTOCOLS, readTurns } from "../../domain/agents/protocols/index.ts";
import { objectIn, stringIn } from "../../domain/agents/protocols/json.ts";
import { groupBy } from "../../domain/lists.ts";
import { sha256 } from "../../store/hash.ts";

export interface Message {
  role: "system" | "user";
  text: string;
}

/** `output` is absent if the agent never passed one on to its model. */
type ToolUse = ToolCall & { output?: string };

/** What an agent did in one attempt. */
export interface AgentWork {
  round: number;
  attempt: number;
  /** Absent if the attempt is under way, or was interrupted. */
  ending?: AgentAttempt;
  /** Empty in a regrade, which keeps only what each attempt left. */
  steps: AgentStep[];
}

/** One call to the model, with what led to it and what came of it. */
export interface AgentStep {
  /** The call's number in the attempt's records. */
  call: number;
  /** 1 is the conversation with the most calls. Others are such as a sub-agent's, or a request for a title. */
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
  usage: AgentAnswer["usage"];
  secs: number;
  costUsd: number | null;
}

/** A step, with what is needed to tell whether a later request goes on from it. */
interface PlacedStep {
  step: AgentStep;
  /** The hash of the turns before its conversation's first reply. */
  opening: string;
  /** Its reply, if that could be a summary: mere text, after earlier replies. */
  summary?: string;
  /** The messages that have been told as following its reply. */
  followedBy: string[];
}

/** `served` are the numbers of the calls that the agent was answered with. The others come last, as abandoned. */
export function stepsOfCalls(calls: AgentCall[], served = calls.map(({ number }) => number)): AgentStep[] {
  const byNumber = new Map(calls.map((call) => [call.number, call]));
  const kept = [...new Set(served)].flatMap((number) => byNumber.get(number) ?? []);
  const isKept = new Set(kept);
  const abandoned = calls.filter((call) => !isKept.has(call));
  const placed: PlacedStep[] = [];
  for (const call of kept) placed.push(place(call, placed, false));
  for (const call of abandoned) {
    const earlier = placed.filter(({ step }) => step.call < call.number);
    placed.push(place(call, earlier, true));
  }
  return mainConversationFirst(placed.map(({ step }) => step));
}

function place(call: AgentCall, earlier: PlacedStep[], abandoned: boolean): PlacedStep {
  const { openingTurns, lastReply, latestTurns } = readEnds(call.request);
  const opening = sha256(JSON.stringify(openingTurns));
  const beganAlike = earlier.filter((each) => each.opening === opening);
  const gaveLastReply = ({ step }: PlacedStep) => lastReply !== undefined && gave(step, lastReply);
  // Some agents reword their opening as they go, so it only chooses among equal replies.
  const previous = beganAlike.findLast(gaveLastReply) ?? earlier.findLast(gaveLastReply);
  const goesOnFrom = previous ?? beganAlike.at(-1);
  const isSummarised = ({ summary }: PlacedStep) => summary && openingTurns.some(({ text }) => text.includes(summary));
  const conversation = (goesOnFrom ?? earlier.slice(-1).find(isSummarised))?.step.conversation;

  const told = goesOnFrom ? [] : openingTurns.map(asMessage);
  // A request that was refused, or whose reply was dropped, is sent again with the same messages and perhaps more.
  const toldBefore = [...(previous?.followedBy ?? [])];
  for (const turn of latestTurns) {
    const tool = turn.role === "tool" && toolAnswered(previous?.step, turn);
    if (tool) tool.output ??= turn.text;
    else if (toldBefore.includes(turn.text)) toldBefore.splice(toldBefore.indexOf(turn.text), 1);
    else told.push(asMessage(turn));
  }
  for (const { text } of told) previous?.followedBy.push(text);

  const { number, answer, secs, costUsd } = call;
  const step = { call: number, conversation: conversation ?? number, abandoned, told, ...readReply(call) };
  const summary = lastReply && step.tools.length === 0 ? step.said.trim() : undefined;
  return { step: { ...step, usage: answer.usage, secs, costUsd }, opening, summary, followedBy: [] };
}

/** What comes before the model's first turn, and its last turn with what follows. The middle may be long, and is not read. */
function readEnds(request: AgentRequest): { openingTurns: Turn[]; lastReply?: AssistantTurn; latestTurns: Turn[] } {
  const { protocol, items } = request;
  const turnsIn = (some: unknown[]) => readTurns({ protocol, items: some, fields: {} });
  const isModels = (item: unknown) => turnsIn([item])[0]?.role === "assistant";
  const first = items.findIndex(isModels);
  if (first < 0) return { openingTurns: readTurns(request), latestTurns: [] };
  const last = items.findLastIndex(isModels);
  // In Responses, a turn is several items.
  const before = items.slice(0, last).findLastIndex((item) => turnsIn([item]).some(({ role }) => role !== "assistant"));
  return {
    openingTurns: readTurns({ ...request, items: items.slice(0, first) }),
    lastReply: turnsIn(items.slice(before + 1, last + 1)).findLast((turn) => turn.role === "assistant"),
    latestTurns: turnsIn(items.slice(last + 1)),
  };
}

/** Agents trim and drop a reply's text, but must keep its tool calls' ids. */
function gave(step: AgentStep, reply: AssistantTurn): boolean {
  if (step.refusal !== undefined) return false;
  if (reply.toolCalls.length > 0) return step.tools.some(({ id }) => id === reply.toolCalls.at(-1)?.id);
  return step.said.trim() === reply.text.trim();
}

/** Some servers give all of a reply's tool calls one id. Their outputs then come in order. */
function toolAnswered(step: AgentStep | undefined, { callId }: Extract<Turn, { role: "tool" }>) {
  const named = step?.tools.filter(({ id }) => id === callId) ?? [];
  return named.find(({ output }) => output === undefined) ?? named[0];
}

const asMessage = ({ role, text }: Turn): Message => ({ role: role === "system" ? role : "user", text });

function readReply({ request, answer }: AgentCall): Pick<AgentStep, "said" | "reasoning" | "tools" | "refusal"> {
  if (answer.status !== 200) {
    const message = stringIn(objectIn(answer.body.error).message) || JSON.stringify(answer.body);
    return { said: "", tools: [], refusal: `${answer.status}: ${message}` };
  }
  const { text, reasoning, toolCalls } = PROTOCOLS[request.protocol].answerTurn(answer.body);
  return { said: text, reasoning, tools: toolCalls.map((toolCall) => ({ ...toolCall })) };
}

/** Numbers the conversations from 1: the longest, then the others as they began. */
function mainConversationFirst(steps: AgentStep[]): AgentStep[] {
  const all = [...groupBy(steps, ({ conversation }) => conversation)];
  const weight = (own: AgentStep[]) => own.filter(({ abandoned }) => !abandoned).length;
  const usesTools = (own: AgentStep[]) => Number(own.some(({ tools }) => tools.length > 0));
  const [main] = all.toSorted(([, a], [, b]) => weight(b) - weight(a) || usesTools(b) - usesTools(a));
  const order = [...new Set([main?.[0], ...all.map(([conversation]) => conversation)])];
  return steps.map((step) => ({ ...step, conversation: order.indexOf(step.conversation) + 1 }));
}
