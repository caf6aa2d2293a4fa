/** Gives each request its number: that of a call from an earlier start if its reply fits, and otherwise a new one. */
import pLimit from "p-limit";
import type { AgentRequest, Json, StoredAnswer } from "../../domain/agents/conversation.ts";
import type { AgentRecords, NumberedRequest } from "../../store/agent-records.ts";
import { RequestDiffer } from "../../store/request-difference.ts";
import type { AttemptKey } from "../../store/run-records.ts";
import { EarlierCalls, type Restart } from "./earlier-calls.ts";
import { type Dialogue, readDialogue } from "./fit.ts";
import { AttemptProgress } from "./progress.ts";
import { SignedThinking } from "./signed-thinking.ts";

/** `request` is as it is stored, which is the one to send if it has no answer yet. */
interface EnteredCall extends NumberedRequest {
  onAnswer?: (body: Json) => void;
}

export class CallLog {
  readonly progress: AttemptProgress;
  /** The request of `resumesAt`. */
  readonly resumed?: AgentRequest;
  readonly storedProtocol?: AgentRequest["protocol"];

  private readonly oneAtATime = pLimit(1);
  private readonly differ = new RequestDiffer();
  private readonly earlier: EarlierCalls;
  /** Absent at an agent's first start, when its history is all its own doing. */
  private readonly thinking?: SignedThinking;
  private readonly lastOfEarlierStarts: number;
  private lastNumber: number;

  private constructor(
    private readonly records: AgentRecords,
    private readonly at: AttemptKey,
    stored: NumberedRequest[],
    restart: Restart,
  ) {
    const resumed = stored.find(({ number }) => number === restart.resumesAt);
    if (restart.resumesAt !== undefined && !resumed?.progress) {
      throw new Error(`The agent's files were kept at call ${restart.resumesAt}, but its request cannot be resumed.`);
    }
    this.progress = new AttemptProgress(resumed?.progress);
    this.resumed = resumed?.request;
    this.storedProtocol = stored[0]?.request.protocol;
    this.earlier = new EarlierCalls(stored, restart);
    this.thinking = stored.length > 0 ? new SignedThinking() : undefined;
    this.lastOfEarlierStarts = stored.at(-1)?.number ?? 0;
    this.lastNumber = this.lastOfEarlierStarts;
  }

  static async open(records: AgentRecords, at: AttemptKey, restart: Restart = {}): Promise<CallLog> {
    return new CallLog(records, at, await records.requests(at, restart.resumesAt), restart);
  }

  isNew(number: number): boolean {
    return number > this.lastOfEarlierStarts;
  }

  /** Of every start. */
  async answers(): Promise<StoredAnswer[]> {
    return [...(await this.records.answers(this.at)).values()];
  }

  /** A new request is stored with the progress so far if the agent could be resumed from it. */
  enter(asked: AgentRequest, isSafePoint = false, dialogue: Dialogue = readDialogue(asked)): Promise<EnteredCall> {
    const onAnswer = (body: Json) => this.thinking?.accept(body);
    return this.oneAtATime(async () => {
      const found = this.earlier.take(asked, dialogue);
      if (!found) return { ...(await this.add(this.thinking?.screen(asked) ?? asked, isSafePoint)), onAnswer };
      this.differ.remember(found.number, found.request);
      return this.thinking?.compare(asked, found.request) ? { ...found, onAnswer } : found;
    });
  }

  private async add(request: AgentRequest, isSafePoint: boolean): Promise<NumberedRequest> {
    const progress = isSafePoint ? this.progress.toStored() : undefined;
    const { difference, bytes, storedAs } = this.differ.diff(request);
    let number = this.lastNumber + 1;
    while (!(await this.records.putRequest(this.at, number, { ...difference, progress }))) number++;
    this.lastNumber = number;
    this.progress.storedBytes += bytes;
    storedAs(number);
    return { number, request, progress };
  }
}
