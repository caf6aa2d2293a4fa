/** What a sandbox offers to the rest of the code, whichever back end runs it. */
import { EventEmitter } from "node:events";
import type { Duplex } from "node:stream";
import { z } from "zod";
import type { Notify } from "../domain/events.ts";
import type { File, FileState } from "../domain/files.ts";
import type { Caps, SandboxKind } from "../domain/settings.ts";
import type { Progress } from "../host/progress.ts";

export interface Command {
  program: string;
  arg0?: string;
  args: string[];
  /** Added to the box's own few variables. Nothing comes from the worker's. */
  env?: Record<string, string>;
}

export interface Placement {
  path: string;
  content: Buffer | string;
  executable?: boolean;
}

/** One command in a box that holds only the job's own files, and no other process. */
export interface Job {
  files: Placement[];
  command: Command;
  cwd: string;
  stdin?: string | Buffer;
  /** Runs first, and may write the command's working folder to `cwdFile`. */
  setup?: { command: Command; cwdFile: string };
  timeoutSecs: number;
  /** Bytes on each stream, past which the command is killed. */
  outputLimit: number;
  /** Files and folders to bring back. */
  collect?: string[];
  /** A folder to describe before and after the command. */
  watch?: string;
  /** Note the acts of the command, and of all that it starts. */
  audit?: boolean;
}

/** A way in which a command came by machine code that its job did not give it. */
export const Act = z.union([
  /** A program or a library of the sandbox, by its real path. */
  z.object({ kind: z.enum(["starts", "loads"]), path: z.string() }),
  /** It ran a file that it had written or hidden; it made memory executable, or wrote to memory that is. */
  z.object({ kind: z.enum(["runsOwnFile", "writesCode"]) }),
]);
export type Act = z.infer<typeof Act>;

export interface JobResult {
  code: number | null;
  signal: number | null;
  /** Why the box had to kill something. `strays`: children outlived the command. */
  stopped: "timeout" | "output" | "strays" | null;
  startError: string | null;
  /** The rest then describes the setup, and the command never ran. */
  setupFailed: boolean;
  /** The most bytes that the box has held (0 if unknown), if the kernel killed a process of this job for memory. */
  peakAtMemoryKill: number | null;
  cpuMicros: number;
  stdout: Buffer;
  stderr: Buffer;
  collected: Map<string, Buffer>;
  before: FileState[] | null;
  after: FileState[] | null;
  /** Null if the job asked for no audit, or the sandbox's kernel allows none. */
  acts: Act[] | null;
}

export interface Paths {
  /** For our files and the binaries. */
  work: string;
  /** For the program's own files. */
  tmp: string;
  /** Read-only: what images/install.sh made. */
  tools: string;
  /** How a binary that outlives this box must name `work`, where that differs from box to box. */
  workInAnyBox?: string;
}

export const CONFINED_PATHS: Paths = { work: "/work", tmp: "/tmp", tools: "/opt/oxbench" };

/** One container or its like. A rejection is always the box's own failure, never the command's. */
export interface Box {
  readonly paths: Paths;
  /** Its jobs can reach the user's own files. */
  readonly isUnconfined?: true;
  /** Jobs run in the order given. Several may be sent at once, which saves the round trips. */
  run(job: Job): Promise<JobResult>;
  /** The box takes no other job meanwhile. */
  runAgent(job: AgentJob, link: AgentLink): Promise<AgentJobResult>;
  /** The paths that match a pattern of `find -path`, even while a job runs. Only for showing progress. */
  findFiles?: (folder: string, pattern: string) => Promise<string[]>;
  close(): Promise<void>;
}

export interface Sandbox {
  readonly kind: SandboxKind;
  /** Changes whenever what is built in it could. */
  readonly id: string;
  /** Why no agent may run here, as a sentence for the user. */
  readonly agentRefusal?: string;
  open(caps: Caps): Promise<Box>;
  /** A sandbox whose boxes hold the layer too. It is built at the first call, and found at later ones. */
  withLayer(layer: Layer, notify: Notify): Promise<Sandbox>;
  /** All the memory of the machine that the boxes run on, which for Docker may be another than ours. */
  memoryMb(): Promise<number>;
  /** The processors of that machine. */
  processors(): Promise<number>;
  /** A tar of `vendor/`, `vendor.toml` and `Cargo.lock` for a package. Runs none of the package's code. */
  fetchCrates(files: File[], progress?: Progress): Promise<Buffer>;
}

/** All of it but `fetch` goes into the image's hash, so the scripts or files must name each version. */
export interface Layer {
  /** For messages, such as `codex 0.50.0`. */
  name: string;
  /** Debian's, installed first. */
  packages: string[];
  /** Put into the folder that `install` runs in. */
  files?: File[];
  /** Scripts for `sh -e`, run as root in a folder that is then removed. What they install must be readable by all. */
  install?: {
    /** Where the build has a network. */
    online: string;
    /** Where it has none, this machine's package manager first fetches into the folder, which holds `files`. */
    fetch(folder: string): Promise<void>;
    /** Installs what `fetch` left. */
    offline: string;
  };
}

export const BRIDGE_PORT = 13131;
export const BRIDGE_URL = `http://127.0.0.1:${BRIDGE_PORT}`;

/** An agent's stay in a box: one long command, whose only way out is a port on the box's own loopback. */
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
