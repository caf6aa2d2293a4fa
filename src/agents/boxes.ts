/** Agents' boxes. An agent mostly waits for its model, so it takes no grading slot, and only memory bounds them. */
import { EventEmitter, once } from "node:events";
import type { AgentModel } from "../domain/calls/model.ts";
import { UsageError } from "../domain/fault.ts";
import { Caps } from "../domain/settings.ts";
import type { Grader, GraderSettings } from "../grading/grader.ts";
import { unlessAborted } from "../host/promises.ts";
import type { BackendBox, Sandbox } from "../sandbox/sandbox.ts";
import { agentLayer } from "./presets.ts";

/** Left for the grading that goes on meanwhile. */
const RESERVED_MB = Caps.parse({}).memoryMb;
const SMALL_BOX_MB = 512;

export class AgentBoxes {
  private readonly memory: MemoryBudget;
  /**
   * How many agents a worker accepts at once: as many as would fit in small boxes. Any more are left to other workers.
   */
  readonly slots: number;

  constructor(readonly grader: Grader) {
    const freeMb = grader.pool.sandbox.machine.memoryMb - RESERVED_MB;
    this.memory = new MemoryBudget(freeMb);
    this.slots = Math.max(2, Math.floor(freeMb / SMALL_BOX_MB));
  }

  /** Installs the agent, the first time. Throws a `UsageError` if it cannot run here. */
  async sandboxFor(model: AgentModel, settings: GraderSettings): Promise<Sandbox> {
    const { pool, notify } = await this.grader.withSettings(settings);
    if (pool.sandbox.agentRefusal) throw new UsageError(pool.sandbox.agentRefusal);
    const layer = agentLayer(model.agent);
    return layer ? pool.sandbox.withLayer(layer, notify) : pool.sandbox;
  }

  async withBox<T>(
    model: AgentModel,
    settings: GraderSettings,
    signal: AbortSignal,
    work: (box: BackendBox) => Promise<T>,
  ): Promise<T> {
    const { caps } = settings;
    const sandbox = await unlessAborted(this.sandboxFor(model, settings), signal);
    return this.memory.spend(caps.memoryMb, signal, async () => {
      const box = await sandbox.open(caps);
      // A box that cannot be removed now is swept up by the next start.
      return work(box).finally(() => box.close().catch(() => undefined));
    });
  }
}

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
