/** An agent's calls. A request is stored before it is sent, which gives it its number, and its answer beside it. */
import { LRUCache } from "lru-cache";
import pLimit from "p-limit";
import { type AgentCall, type AgentRequest, StoredAnswer, StoredRequest } from "../domain/agents/conversation.ts";
import { trialId, type TrialKey } from "../domain/refs.ts";
import { getJson, putJsonOnce, type Store } from "./store.ts";
import { applyRequestDiff } from "./request-difference.ts";
import type { AttemptKey } from "./run-records.ts";

export type NumberedRequest = Pick<AgentCall, "number" | "request"> & Pick<StoredRequest, "progress">;

/** How many requests are read together on the way back to one that is stored whole. */
const READ_AHEAD = 32;

type Part = "request" | "answer";

const trialFolder = (key: TrialKey) => `records/agents/${trialId(key)}`;
const attemptFolder = (at: AttemptKey) => `${trialFolder(at)}/${at.round}-${at.attempt}`;
const callKey = (at: AttemptKey, number: number, part: Part) => `${attemptFolder(at)}/${number}.${part}.json`;

export class AgentRecords {
  /** Not the run's own limit, whose places our callers may hold. */
  private readonly throttled = pLimit(8);
  /** The next request of a conversation is then one read away. */
  private readonly readLately = new LRUCache<string, AgentRequest>({ max: 256 });

  constructor(private readonly store: Store) {}

  /** Those that were answered. A request that a crash left without an answer leaves a gap in the numbers. */
  async calls(at: AttemptKey): Promise<AgentCall[]> {
    // In this order, since every answer has its request even while the agent works.
    const answers = await this.answers(at);
    const requests = new Map((await this.requests(at)).map(({ number, request }) => [number, request]));
    return [...answers].map(([number, { status, body, usage, secs, costUsd }]) => {
      const request = requests.get(number);
      if (!request) throw this.missing(at, number);
      return { number, request, answer: { status, body, usage }, secs, costUsd };
    });
  }

  /** In order, from that number on. Of earlier ones, only those are read that these are differences from. */
  async requests(at: AttemptKey, from = 1): Promise<NumberedRequest[]> {
    const requests = new Map<number, NumberedRequest>();
    for (const [number, stored] of await this.all(at, "request", (number) => this.storedRequest(at, number), from)) {
      const base = stored.base
        ? (requests.get(stored.base)?.request ?? (await this.request(at, stored.base)))
        : undefined;
      requests.set(number, { number, request: applyRequestDiff(stored, base), progress: stored.progress });
    }
    return [...requests.values()];
  }

  async request(at: AttemptKey, number: number): Promise<AgentRequest> {
    const reads = new Map<number, Promise<StoredRequest>>();
    const read = (wanted: number) => {
      const reading = reads.get(wanted) ?? this.throttled(() => this.storedRequest(at, wanted));
      reads.set(wanted, reading);
      return reading;
    };
    const chain: StoredRequest[] = [];
    let request: AgentRequest | undefined;
    for (let next: number | undefined = number; next; next = chain.at(-1)?.base) {
      request = this.readLately.get(callKey(at, next, "request"));
      if (request) break;
      // A base is nearly always the call before. A fault in one that is not needed does not matter.
      const ahead = Math.min(READ_AHEAD, chain.length + 1, next);
      for (let back = 0; back < ahead; back++) read(next - back).catch(() => undefined);
      chain.push(await read(next));
    }
    for (const stored of chain.reverse()) request = applyRequestDiff(stored, request);
    if (!request) throw this.missing(at, number);
    this.readLately.set(callKey(at, number, "request"), request);
    return request;
  }

  /** Says whether the number was free. A worker that was given up for dead may have taken it. */
  putRequest(at: AttemptKey, number: number, request: StoredRequest): Promise<boolean> {
    return this.store.putNew(callKey(at, number, "request"), JSON.stringify(request));
  }

  /** By number, in order. */
  answers(at: AttemptKey): Promise<Map<number, StoredAnswer>> {
    return this.all(at, "answer", (number) => this.answer(at, number));
  }

  /** The highest number that has an answer, or 0. */
  async lastAnswered(at: AttemptKey): Promise<number> {
    const names = (await this.store.list(attemptFolder(at))).filter((name) => name.endsWith(".answer.json"));
    return names.reduce((last, name) => Math.max(last, parseInt(name)), 0);
  }

  answer(at: AttemptKey, number: number): Promise<StoredAnswer | undefined> {
    return getJson(this.store, callKey(at, number, "answer"), StoredAnswer);
  }

  /** Returns the answer that stands: the first. */
  putAnswer(at: AttemptKey, number: number, answer: StoredAnswer): Promise<StoredAnswer> {
    return putJsonOnce(this.store, callKey(at, number, "answer"), answer, StoredAnswer);
  }

  removeAnswer(at: AttemptKey, number: number): Promise<void> {
    return this.store.remove(callKey(at, number, "answer"));
  }

  /** Those that have made a call, in order. */
  async attemptsBegun(key: TrialKey): Promise<AttemptKey[]> {
    return (await this.store.list(trialFolder(key)))
      .flatMap((name) => [...name.matchAll(/^(\d+)-(\d+)$/g)])
      .map(([, round, attempt]) => ({ ...key, round: Number(round), attempt: Number(attempt) }))
      .sort((a, b) => a.round - b.round || a.attempt - b.attempt);
  }

  /** What a trial has paid for in all its attempts but those given. */
  async answersOfTrial(key: TrialKey, except: Pick<AttemptKey, "round" | "attempt">[] = []): Promise<StoredAnswer[]> {
    const wanted = (await this.attemptsBegun(key)).filter(
      (at) => !except.some(({ round, attempt }) => round === at.round && attempt === at.attempt),
    );
    const answers = await Promise.all(wanted.map((at) => this.answers(at)));
    return answers.flatMap((ofAttempt) => [...ofAttempt.values()]);
  }

  private async all<T>(at: AttemptKey, part: Part, read: (number: number) => Promise<T | undefined>, from = 1) {
    const names = (await this.store.list(attemptFolder(at))).filter((name) => name.endsWith(`.${part}.json`));
    const numbers = names
      .map((name) => parseInt(name))
      .filter((number) => number >= from)
      .sort((a, b) => a - b);
    const found = await this.throttled.map(numbers, async (number) => ({ number, record: await read(number) }));
    return new Map(found.flatMap(({ number, record }) => (record ? [[number, record] as const] : [])));
  }

  private async storedRequest(at: AttemptKey, number: number): Promise<StoredRequest> {
    const earlier = StoredRequest.refine(({ base = 0 }) => base < number, "Its base is not an earlier call.");
    const stored = await getJson(this.store, callKey(at, number, "request"), earlier);
    if (!stored) throw this.missing(at, number);
    return stored;
  }

  private missing(at: AttemptKey, number: number): Error {
    return new Error(`${this.store.location}/${callKey(at, number, "request")} is missing.`);
  }
}
