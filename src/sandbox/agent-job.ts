/** An agent's stay in a box: one long command, whose only way out is a port on the box's own loopback. */
import { EventEmitter } from "node:events";
import type { Duplex } from "node:stream";
import type { Command, Placement } from "./command.ts";

export const BRIDGE_PORT = 13131;
export const BRIDGE_URL = `http://127.0.0.1:${BRIDGE_PORT}`;

export interface AgentJob {
  files: Placement[];
  command: Command;
  /** Made if it is absent. */
  cwd: string;
  stdin?: string;
  /** Of its own time, which leaves out the clock's pauses and waiting for a processor. */
  timeoutSecs: number;
  /** How many bytes to keep of the end of its output. 16 KiB by default. */
  outputTail?: number;
  collect: Collection;
}

/** Regular files only: no link is followed. Where they do not all fit, the smallest are taken. */
export interface Collection {
  folder: string;
  /** Paths relative to `folder`, such as `target` and `.git`. A folder with a CACHEDIR.TAG is skipped anywhere. */
  skip: string[];
  maxBytes: number;
  maxFiles: number;
}

export interface AgentJobResult {
  code: number | null;
  signal: number | null;
  /** Null if it ended by itself. `asked`: by the link's `stop`. */
  stopped: "timeout" | "asked" | null;
  startError: string | null;
  /** The most bytes that the box has held, if the kernel killed one of its processes for memory. */
  peakAtMemoryKill: number | null;
  /** The time that counted towards its limit. */
  ownSecs: number;
  /** The end of its standard output and standard error together. */
  output: Buffer;
  /** By path relative to the collection's folder. */
  collected: Map<string, Buffer>;
  /** The first hundred files or folders that were past the collection's bounds, or could not be read. */
  leftOut: string[];
}

export interface AgentLink {
  /** Each connection to BRIDGE_PORT, fit for an `http.Server`'s `emit("connection")`. Destroyed when the agent ends. */
  onConnection(connection: Duplex): void;
  clock: AgentClock;
  /** Ends the agent early. What it has left is still collected. */
  stop: AbortSignal;
}

/** The clock stands while any pause lasts, so calls that overlap each `pause` and `resume` for themselves. */
export class AgentClock extends EventEmitter<{ change: [] }> {
  private pauses = 0;

  get paused(): boolean {
    return this.pauses > 0;
  }

  pause(): void {
    if (++this.pauses === 1) this.emit("change");
  }

  resume(): void {
    if (this.pauses > 0 && --this.pauses === 0) this.emit("change");
  }
}
