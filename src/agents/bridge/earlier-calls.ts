/** The calls that an earlier start of the agent stored, and that this one may ask for again. */
import { groupBy } from "../../domain/lists.ts";
import type { NumberedRequest } from "../../store/agent-records.ts";
import { type Dialogue, matchesAfterOpening, lastReplyKey, readDialogue, matchesResumedCall } from "./fit.ts";

/** Shorter lines, such as a file's name, could be in any question. */
const TELLING_LINE = 40;

export interface Restart {
  /** The call whose files were restored. The agent goes on by sending its request again. */
  resumesAt?: number;
  /** The task, if calls that are stored may have been made with other words for it. */
  rewordedTask?: string;
}

type EarlierCall = { call: NumberedRequest; stored: Dialogue };

export class EarlierCalls {
  private readonly byLastReply: Map<string, NumberedRequest[]>;
  /** The stored opening that stands for one in the task's new words. */
  private readonly earlierWords = new Map<string, string>();
  /**
   * Whether the agent has asked something that no stored call fits. After that, an opening that holds the task may hold
   * a summary of other work too, and so is not taken for a reworded one.
   */
  private tookAnotherWay = false;

  constructor(
    calls: NumberedRequest[],
    private readonly restart: Restart,
  ) {
    this.byLastReply = groupBy(calls, ({ request }) => lastReplyKey(request));
  }

  /** The first whose reply fits. Each is given once. */
  take(request: NumberedRequest["request"], asked: Dialogue): NumberedRequest | undefined {
    const calls = this.byLastReply.get(lastReplyKey(request)) ?? [];
    const candidates = calls.map((call) => ({ call, stored: readDialogue(call.request) }));
    const alike = candidates.filter(({ stored }) => matchesAfterOpening(asked, stored));
    const found =
      alike.find(({ stored }) => [asked.opening, this.earlierWords.get(asked.opening)].includes(stored.opening)) ??
      candidates.find(
        ({ call, stored }) => call.number === this.restart.resumesAt && matchesResumedCall(asked, stored),
      ) ??
      this.findReworded(asked, alike);
    if (!found) {
      this.tookAnotherWay ||= asked.turns.length > 0;
      return undefined;
    }
    if (found.stored.opening !== asked.opening) this.earlierWords.set(asked.opening, found.stored.opening);
    calls.splice(calls.indexOf(found.call), 1);
    return found.call;
  }

  /** For a request that opens a conversation about the task: the first stored one that shares the most lines. */
  private findReworded({ opening, turns }: Dialogue, alike: EarlierCall[]): EarlierCall | undefined {
    if (turns.length > 0 || this.tookAnotherWay) return undefined;
    const task = this.restart.rewordedTask?.split("\n") ?? [];
    if (!task.some((line) => line.length >= TELLING_LINE && opening.includes(line))) return undefined;
    const lines = new Set(opening.split("\n").filter((line) => line.trim() !== ""));
    const shared = ({ stored }: EarlierCall) => stored.opening.split("\n").filter((line) => lines.has(line)).length;
    return alike.toSorted((a, b) => shared(b) - shared(a))[0];
  }
}
