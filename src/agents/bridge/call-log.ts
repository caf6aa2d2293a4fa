/** Gives each request its number: that of a call from before a crash if it is asked again, and otherwise a new one. */
import pLimit from "p-limit";
import type { AgentRequest } from "../../domain/agents/conversation.ts";
import type { AgentRecords } from "../../store/agent-records.ts";
import {
  type Base,
  findClosestRequest,
  diffRequest,
  hashRequestParts,
  type RequestHashes,
} from "../../store/request-difference.ts";
import type { AttemptKey } from "../../store/run-records.ts";
import { findReworded, conversationKey } from "./likeness.ts";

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
  enter(request: AgentRequest, hashes: RequestHashes): Promise<{ number: number; request: AgentRequest }> {
    return this.oneAtATime(
      async () => this.takeEarlier(request) ?? { number: await this.add(request, hashes), request },
    );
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

  private async add(request: AgentRequest, hashes: RequestHashes): Promise<number> {
    const difference = diffRequest(request, hashes, findClosestRequest(hashes, this.bases));
    let number = this.lastNumber + 1;
    while (!(await this.records.putRequest(this.at, number, difference))) number++;
    this.lastNumber = number;
    this.addedBytes += JSON.stringify(difference).length;
    this.bases = [...this.bases, { number, ...hashes }].slice(-BASES);
    return number;
  }
}
