/** Agents' boxes. An agent mostly waits for its model, so it takes no grading slot, and only memory bounds them. */
import type { AgentModel } from "../domain/calls/model.ts";
import { UsageError } from "../domain/fault.ts";
import { Caps, type Settings } from "../domain/settings.ts";
import type { Grader } from "../grading/grader.ts";
import { unlessAborted } from "../host/promises.ts";
import type { Box, Sandbox } from "../sandbox/sandbox.ts";
import { MemoryBudget } from "./memory-budget.ts";
import { agentLayer } from "./presets.ts";

/** Left for the grading that goes on meanwhile. */
const RESERVED_MB = Caps.parse({}).memoryMb;
const SMALL_BOX_MB = 512;

export class AgentBoxes {
  private readonly memory: MemoryBudget;
  /** How many a worker takes in hand: those that could run if their caps are low, and no more, so that others get theirs. */
  readonly slots: number;

  constructor(readonly grader: Grader) {
    const freeMb = grader.pool.sandbox.machine.memoryMb - RESERVED_MB;
    this.memory = new MemoryBudget(freeMb);
    this.slots = Math.max(2, Math.floor(freeMb / SMALL_BOX_MB));
  }

  /** Installs the agent, the first time. Throws a `UsageError` if it cannot run here. */
  async sandboxFor(model: AgentModel, settings: Pick<Settings, "packages">): Promise<Sandbox> {
    const { pool, notify } = await this.grader.withPackages(settings);
    if (pool.sandbox.agentRefusal) throw new UsageError(pool.sandbox.agentRefusal);
    const layer = agentLayer(model.agent);
    return layer ? pool.sandbox.withLayer(layer, notify) : pool.sandbox;
  }

  async withBox<T>(
    model: AgentModel,
    settings: Pick<Settings, "caps" | "packages">,
    signal: AbortSignal,
    work: (box: Box) => Promise<T>,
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
