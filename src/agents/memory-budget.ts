import { EventEmitter, once } from "node:events";

/** Lets work begin in the order of asking, for as long as the memory that it may use is free. */
export class MemoryBudget {
  private takenMb = 0;
  private readonly queue: symbol[] = [];
  private readonly events = new EventEmitter().setMaxListeners(Infinity);

  constructor(private readonly totalMb: number) {}

  /** Work that needs more than there is still runs, alone. */
  async spend<T>(mb: number, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    await this.take(mb, signal);
    return work().finally(() => {
      this.takenMb -= mb;
      this.events.emit("change");
    });
  }

  private async take(mb: number, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    const ticket = Symbol();
    const fits = () => this.takenMb === 0 || this.takenMb + mb <= this.totalMb;
    this.queue.push(ticket);
    try {
      while (this.queue[0] !== ticket || !fits()) await once(this.events, "change", { signal });
      this.takenMb += mb;
    } finally {
      this.queue.splice(this.queue.indexOf(ticket), 1);
      this.events.emit("change");
    }
  }
}
