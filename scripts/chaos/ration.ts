import { setTimeout as sleep } from "node:timers/promises";

/** A reply that was sent longer than this before a kill no longer counts as in flight. */
const LANDING_MS = 2000;

/** Holds a provider's answers back, so that the run outlasts the kills on any machine. */
export class Ration<Call> {
  /** The calls that were in flight when `bench` died. Nothing else excuses a call that is bought again. */
  readonly cutOff = new Set<Call>();
  private readonly held = new Set<Call>();
  private readonly answeredAt = new Map<Call, number>();

  constructor(public answersLeft: number) {}

  async waitToAnswer(call: Call): Promise<void> {
    this.held.add(call);
    while (this.answersLeft <= 0 && !this.cutOff.has(call)) await sleep(20);
    this.held.delete(call);
    if (!this.cutOff.has(call)) this.answersLeft--;
    this.answeredAt.set(call, Date.now());
  }

  /** A run that makes no call may be waiting for an answer. That of a call from a lost workflow frees no slot. */
  answerOneMoreIfHolding(): void {
    if (this.held.size === 0) return;
    console.error(`No call comes while ${this.held.size} are held back, so one more is answered.`);
    this.answersLeft++;
  }

  noteDeath(diedAt: number, calls: Call[]): void {
    for (const call of calls) {
      if (diedAt - (this.answeredAt.get(call) ?? diedAt) < LANDING_MS) this.cutOff.add(call);
    }
  }
}
