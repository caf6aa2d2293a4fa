/**
 * Our end of a running agent's connections, clock and files. The other end is images/supervisor/src/agent/.
 *
 * The supervisor reads from a connection once for each `read`, and answers each `write` when the agent has taken it.
 * So neither end holds more than a stream's own buffer, and one slow connection holds up no other.
 */
import { Duplex } from "node:stream";
import { z } from "zod";
import type { AgentLink, ChangesWanted, ReadChanges } from "./sandbox.ts";

/** `data` with no bytes: the agent will send no more. `broken`: it can neither send nor receive. */
export const RelayEvent = z.object({ event: z.enum(["opened", "data", "written", "broken"]), id: z.number() });
export type RelayEvent = z.infer<typeof RelayEvent>;

export const ChangesAnswer = z.union([
  z.object({ changes: z.object({ ownSecs: z.number(), leftOut: z.array(z.string()) }) }),
  z.object({ refused: z.string() }),
]);

interface ChangesAsked {
  resolve: (answer: Awaited<ReturnType<ReadChanges>>) => void;
  reject: (error: Error) => void;
}

type Action = "read" | "write" | "end" | "close";
export type Control =
  "pause" | "resume" | "stop" | { connection: { id: number; action: Action } } | { changes: ChangesWanted };

/** The supervisor keeps the agent's time. These say when it is the supervisor that has hung. */
interface Watchdog {
  runningSecs: number;
  stoppingSecs: number;
  giveUp: () => void;
}

export class AgentRelay {
  private readonly connections = new Map<number, RelayedConnection>();
  private readonly asked: ChangesAsked[] = [];
  private failure?: Error;
  private timer?: NodeJS.Timeout;
  private remainingMs: number;
  private runningSince?: number;
  private closed = false;

  constructor(
    private readonly link: AgentLink,
    private readonly send: (control: Control, body?: Buffer) => void,
    private readonly watchdog: Watchdog,
  ) {
    this.remainingMs = watchdog.runningSecs * 1000;
    link.onStart?.(this.readChanges);
    link.clock.on("change", this.followClock);
    link.stop.addEventListener("abort", this.stop);
    if (link.stop.aborted) this.stop();
    else this.followClock();
  }

  receive({ event, id }: RelayEvent, body: Buffer): void {
    // It is absent if we closed it while this was on its way.
    const connection = this.connections.get(id);
    if (event === "opened") this.open(id);
    else if (event === "data") connection?.push(body.length > 0 ? body : null);
    else if (event === "written") connection?.written();
    else connection?.destroy();
  }

  receiveChanges(answer: z.infer<typeof ChangesAnswer>, bytes: Buffer): void {
    this.asked.shift()?.resolve("changes" in answer ? { ...answer.changes, bytes } : answer);
  }

  /** `failure` is absent if the agent has ended. */
  close(failure?: Error): void {
    this.closed = true;
    this.failure = failure;
    this.settleAsked();
    clearTimeout(this.timer);
    this.link.clock.off("change", this.followClock);
    this.link.stop.removeEventListener("abort", this.stop);
    for (const connection of this.connections.values()) connection.destroy();
  }

  private readonly readChanges: ReadChanges = (changes) =>
    new Promise((resolve, reject) => {
      this.asked.push({ resolve, reject });
      if (this.closed) this.settleAsked();
      else this.send({ changes });
    });

  private settleAsked(): void {
    for (const { resolve, reject } of this.asked.splice(0)) {
      if (this.failure) reject(this.failure);
      else resolve(undefined);
    }
  }

  private open(id: number): void {
    const connection = new RelayedConnection((action, body) => {
      if (action === "close") this.connections.delete(id);
      if (!this.closed) this.send({ connection: { id, action } }, body);
    });
    this.connections.set(id, connection);
    this.link.onConnection(connection);
  }

  private readonly followClock = (): void => {
    const { paused } = this.link.clock;
    this.send(paused ? "pause" : "resume");
    if (this.runningSince !== undefined) this.remainingMs -= performance.now() - this.runningSince;
    this.runningSince = paused ? undefined : performance.now();
    if (paused) clearTimeout(this.timer);
    else this.giveUpIn(this.remainingMs);
  };

  private readonly stop = (): void => {
    this.link.clock.off("change", this.followClock);
    this.send("stop");
    this.giveUpIn(this.watchdog.stoppingSecs * 1000);
  };

  private giveUpIn(ms: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(this.watchdog.giveUp, Math.min(Math.max(ms, 0), 2 ** 31 - 1));
  }
}

class RelayedConnection extends Duplex {
  private onWritten?: () => void;

  constructor(private readonly ask: (action: Action, body?: Buffer) => void) {
    super();
  }

  written(): void {
    const done = this.onWritten;
    this.onWritten = undefined;
    done?.();
  }

  override _read(): void {
    this.ask("read");
  }

  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    this.onWritten = done;
    this.ask("write", Buffer.concat(chunks.map(({ chunk }) => chunk)));
  }

  override _final(done: () => void): void {
    this.ask("end");
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.ask("close");
    // As with a socket, whoever waits for a write hears of it.
    this.written();
    done(error);
  }
}
