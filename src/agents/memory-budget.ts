/** Lets work begin in the order of asking, for as long as the memory that it may use is free. */
export class MemoryBudget {
  private takenMb = 0;
  private readonly waiting: { mb: number; begin(): void }[] = [];

  constructor(private readonly totalMb: number) {}

  /** Work that needs more than there is still runs, alone. */
  async spend<T>(mb: number, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    await this.take(mb, signal);
    try {
      return await work();
    } finally {
      this.takenMb -= mb;
      this.admit();
    }
  }

  private take(mb: number, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      const leave = () => {
        this.waiting.splice(this.waiting.indexOf(entry), 1);
        reject(signal.reason as Error);
        this.admit();
      };
      const begin = () => {
        signal.removeEventListener("abort", leave);
        resolve();
      };
      const entry = { mb, begin };
      signal.addEventListener("abort", leave, { once: true });
      this.waiting.push(entry);
      this.admit();
    });
  }

  private admit(): void {
    for (let next = this.waiting[0]; next; next = this.waiting[0]) {
      if (this.takenMb > 0 && this.takenMb + next.mb > this.totalMb) return;
      this.waiting.shift();
      this.takenMb += next.mb;
      next.begin();
    }
  }
}
