/** Gives each request its number: that of a call from before a crash if it is asked again, and otherwise a new one. */
import pLimit from "p-limit";
import type { AgentRequest, Turn } from "../../domain/agents/conversation.ts";
import { readTurns } from "../../domain/agents/protocols/index.ts";
import { objectIn, objectsIn } from "../../domain/agents/protocols/json.ts";
import type { AgentRecords } from "../../store/agent-records.ts";
import { fingerprint } from "../../store/hash.ts";
import { type Base, diffRequest, findClosestRequest, hashRequestParts } from "../../store/request-difference.ts";
import type { AttemptKey } from "../../store/run-records.ts";

/** How many of the latest requests a new one is compared with. */
const BASES = 16;

interface EarlierCall {
  number: number;
  request: AgentRequest;
  key: string;
}

export class CallLog {
  addedBytes = 0;
  private readonly oneAtATime = pLimit(1);

  private constructor(
    private readonly records: AgentRecords,
    private readonly at: AttemptKey,
    /** From before this start, and not yet asked again. */
    private earlier: EarlierCall[],
    private bases: Base[],
    private lastNumber: number,
    private readonly rewordedTask?: string,
  ) {}

  static async open(records: AgentRecords, at: AttemptKey, rewordedTask?: string): Promise<CallLog> {
    const stored = [...(await records.requests(at))];
    const earlier = stored.map(([number, request]) => ({ number, request, key: conversationKey(request) }));
    const bases = stored.slice(-BASES).map(([number, request]) => ({ number, ...hashRequestParts(request) }));
    return new CallLog(records, at, earlier, bases, earlier.at(-1)?.number ?? 0, rewordedTask);
  }

  /** Returns the request as it is stored under that number, which is the one to send if it has no answer yet. */
  enter(request: AgentRequest): Promise<{ number: number; request: AgentRequest }> {
    return this.oneAtATime(async () => this.takeEarlier(request) ?? { number: await this.add(request), request });
  }

  private takeEarlier(request: AgentRequest): EarlierCall | undefined {
    if (this.earlier.length === 0) return undefined;
    const key = conversationKey(request);
    const alike = this.earlier.filter((call) => call.key === key);
    const items = JSON.stringify(request.items);
    let found = alike.find((call) => JSON.stringify(call.request.items) === items) ?? alike[0];
    if (this.rewordedTask) found ??= findReworded(request, this.rewordedTask, this.earlier);
    this.earlier = this.earlier.filter((call) => call !== found);
    return found;
  }

  private async add(request: AgentRequest): Promise<number> {
    const hashes = hashRequestParts(request);
    const difference = diffRequest(request, hashes, findClosestRequest(hashes, this.bases));
    let number = this.lastNumber + 1;
    while (!(await this.records.putRequest(this.at, number, difference))) number++;
    this.lastNumber = number;
    this.addedBytes += JSON.stringify(difference).length;
    this.bases = [...this.bases, { number, ...hashes }].slice(-BASES);
    return number;
  }
}

/** Agents put these in their prompts, and they differ at each start: UUIDs, dates and times of day. */
const INCIDENTAL = /[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|\d{4}-\d\d-\d\d|\d\d:\d\d:\d\d(?:\.\d+)?/gi;

/**
 * Shared by requests at the same point of the same conversation. What tools printed is left out, since a compiler
 * says how long it took. Until the model has spoken, only the question tells a side conversation from the main one.
 */
function conversationKey(request: AgentRequest): string {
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
function findReworded(request: AgentRequest, task: string, stored: EarlierCall[]): EarlierCall | undefined {
  const question = openingQuestion(request);
  const holdsTask = task.split("\n").some((line) => line.length >= TELLING_LINE && question?.includes(line));
  if (!holdsTask) return undefined;
  const lines = new Set(question?.split("\n").filter((line) => line.trim() !== ""));
  const toolsKey = (each: AgentRequest) => fingerprint([each.protocol, toolNames(each)]);
  const candidates = stored.flatMap((call) => {
    const asked = toolsKey(call.request) === toolsKey(request) ? openingQuestion(call.request) : undefined;
    return asked === undefined ? [] : { call, shared: asked.split("\n").filter((line) => lines.has(line)).length };
  });
  return candidates.sort((a, b) => b.shared - a.shared)[0]?.call;
}

/** All its text, unless the model has spoken in it. */
function openingQuestion(request: AgentRequest): string | undefined {
  const turns = readTurns(request);
  return turns.some(({ role }) => role === "assistant") ? undefined : turns.map(({ text }) => text).join("\n");
}

function toolNames({ fields }: AgentRequest): unknown[] {
  return objectsIn(fields.tools).map((tool) => objectIn(tool.function).name ?? tool.name);
}
