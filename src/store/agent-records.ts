/** An agent's calls. A request is stored before it is sent, which gives it its number, and its answer beside it. */
import { LRUCache } from "lru-cache";
import pLimit from "p-limit";
import { type AgentCall, type AgentRequest, StoredAnswer, StoredRequest } from "../domain/agents/conversation.ts";
import { trialId, type TrialKey } from "../domain/refs.ts";
import { getJson, putJsonOnce, type Store } from "./store.ts";
import { applyRequestDiff } from "./request-difference.ts";
import type { AttemptKey } from "./run-records.ts";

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
    const requests = await this.requests(at);
    return [...answers].map(([number, { status, body, usage, secs, costUsd }]) => {
      const request = requests.get(number);
      if (!request) throw this.missing(at, number);
      return { number, request, answer: { status, body, usage }, secs, costUsd };
    });
  }

  /** By number, in order. */
  async requests(at: AttemptKey): Promise<Map<number, AgentRequest>> {
    const requests = new Map<number, AgentRequest>();
    for (const [number, stored] of await this.all(at, "request", (number) => this.storedRequest(at, number))) {
      const base = stored.base === undefined ? undefined : requests.get(stored.base);
      if (stored.base !== undefined && !base) throw this.missing(at, stored.base);
      requests.set(number, applyRequestDiff(stored, base));
    }
    return requests;
  }

  async request(at: AttemptKey, number: number): Promise<AgentRequest> {
    const key = callKey(at, number, "request");
    const known = this.readLately.get(key);
    if (known) return known;
    const stored = await this.storedRequest(at, number);
    const request = applyRequestDiff(
      stored,
      stored.base === undefined ? undefined : await this.request(at, stored.base),
    );
    this.readLately.set(key, request);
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

  /** What a trial has paid for in all its attempts but those given. */
  async answersOfTrial(key: TrialKey, except: Pick<AttemptKey, "round" | "attempt">[] = []): Promise<StoredAnswer[]> {
    const begun = (await this.store.list(trialFolder(key)))
      .flatMap((name) => [...name.matchAll(/^(\d+)-(\d+)$/g)])
      .map(([, round, attempt]) => ({ ...key, round: Number(round), attempt: Number(attempt) }));
    const wanted = begun.filter(
      (at) => !except.some(({ round, attempt }) => round === at.round && attempt === at.attempt),
    );
    const answers = await Promise.all(wanted.map((at) => this.answers(at)));
    return answers.flatMap((ofAttempt) => [...ofAttempt.values()]);
  }

  private async all<T>(at: AttemptKey, part: Part, read: (number: number) => Promise<T | undefined>) {
    const names = (await this.store.list(attemptFolder(at))).filter((name) => name.endsWith(`.${part}.json`));
    const numbers = names.map((name) => parseInt(name)).sort((a, b) => a - b);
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
