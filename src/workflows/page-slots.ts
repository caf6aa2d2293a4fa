/** Trials under way for each slot. This bounds the replies that are bought and not yet graded. */
const TRIALS_A_SLOT = 3;

/** A page's share of `--concurrency`, and which of its trials hold it. A trial calls its model only with a slot. */
export class PageSlots {
  private readonly underWay = new Set<string>();
  private readonly holding = new Set<string>();
  /** In the order of asking. */
  private readonly waiting = new Set<string>();

  constructor(public count: number) {}

  get trialsUnderWay(): number {
    return this.underWay.size;
  }

  get canGrant(): boolean {
    return this.waiting.size > 0 && this.holding.size < this.count;
  }

  /** A further attempt goes before a new trial. */
  get canStart(): boolean {
    return this.unwanted > 0 && this.underWay.size < TRIALS_A_SLOT * this.count;
  }

  /** How many can go to another page. Some stay for further attempts, which must not wait for the slowest call. */
  get spare(): number {
    const reserve = Math.ceil((this.underWay.size - this.holding.size) / TRIALS_A_SLOT);
    return Math.max(0, Math.min(this.unwanted, this.count - this.holding.size - reserve));
  }

  private get unwanted(): number {
    return this.count - this.holding.size - this.waiting.size;
  }

  start(trial: string): void {
    this.underWay.add(trial);
    this.holding.add(trial);
  }

  free(trial: string): void {
    this.holding.delete(trial);
  }

  want(trial: string): void {
    if (this.underWay.has(trial)) this.waiting.add(trial);
  }

  /** Gives a slot to the trial that has waited longest, and names it. Gives nothing if there is no such slot or trial. */
  grant(): string | undefined {
    const [trial] = this.waiting;
    if (trial === undefined || !this.canGrant) return undefined;
    this.waiting.delete(trial);
    this.holding.add(trial);
    return trial;
  }

  end(trial: string): void {
    this.underWay.delete(trial);
    this.holding.delete(trial);
    this.waiting.delete(trial);
  }
}
