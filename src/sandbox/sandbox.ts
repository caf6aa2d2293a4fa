/** What a back end implements, and all that the rest of the code knows of it. A sandbox opens boxes, which run jobs. */
import { EventEmitter } from "node:events";
import type { Duplex } from "node:stream";
import { z } from "zod";
import type { Notify } from "../domain/events.ts";
import { UsageError } from "../domain/fault.ts";
import type { File, FileState } from "../domain/files.ts";
import type { Caps, SandboxKind } from "../domain/settings.ts";
import type { Progress } from "../host/progress.ts";
import type { Removable } from "../store/machine-cache.ts";
import type { CapacityOptions, Machine } from "./capacity.ts";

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

/** What a folder holds for the command to work on. Unlike a job's `files`, none of it counts as the command's own code. */
export interface Tree {
  top: string;
  /** Of all that is placed, in seconds since 1970. */
  time: number;
  /** Each `path` is relative to `top`. */
  entries: (
    | { kind: "file"; path: string; mode: number; content: Buffer }
    | { kind: "folder"; path: string; mode: number }
    | { kind: "link"; path: string; target: string }
  )[];
}

/** One command in a box that holds only the job's own files, and no other process. */
export interface Job {
  files: Placement[];
  tree?: Tree;
  command: Command;
  /** Made if it is absent, unless the job has a tree. */
  cwd: string;
  stdin?: string | Buffer;
  /** Runs first, and may write the command's working folder to `cwdFile`. */
  setup?: { command: Command; cwdFile: string };
  timeoutSecs: number;
  /** Bytes on each stream, past which the command is killed. */
  outputLimit: number;
  /** Files and folders to bring back. */
  collect?: string[];
  /** A folder to describe before and after the command. New contents come back too, up to `outputLimit` in all. */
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

export const CommandEnding = z.object({
  code: z.number().nullable(),
  signal: z.number().nullable(),
  /** Why the box had to kill something. `strays`: children outlived the command. */
  stopped: z.enum(["timeout", "output", "strays"]).nullable(),
  startError: z.string().nullable(),
  cpuMicros: z.number(),
});

const WatchedFiles = z.array(
  z.object({ path: z.string(), mode: z.number(), sha256: z.string().nullable(), target: z.string().optional() }),
);

export const JobOutcome = z.object({
  /** The rest then describes the setup, and the command never ran. */
  setupFailed: z.boolean(),
  /** The most bytes that the box has held (0 if unknown), if the kernel killed a process of this job for memory. */
  peakAtMemoryKill: z.number().nullable(),
  before: WatchedFiles.nullable(),
  after: WatchedFiles.nullable(),
  /** Null if the job asked for no audit, or the sandbox's kernel allows none. */
  acts: z.array(Act).nullable(),
});

export interface JobResult extends z.infer<typeof CommandEnding>, z.infer<typeof JobOutcome> {
  before: FileState[] | null;
  after: FileState[] | null;
  stdout: Buffer;
  stderr: Buffer;
  collected: Map<string, Buffer>;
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

/** One container or its like. It never serves two trials. */
export interface BackendBox {
  readonly paths: Paths;
  /** Its jobs can reach the user's own files. */
  readonly isUnconfined?: true;
  /**
   * Runs one job in emptied folders. Several may be sent at once, and run in that order. Whatever the command does is
   * in the result: this rejects only if the box is broken or closed, or with `MachineOutOfMemory`.
   */
  run(job: Job): Promise<JobResult>;
  /**
   * Runs an agent, and hands its connections to `link`. Rejects as `run` does, and if the box has another job.
   * It may be absent if the sandbox has an `agentRefusal`.
   */
  runAgent?(job: AgentJob, link: AgentLink): Promise<AgentJobResult>;
  /** Kills what runs, whose promises then reject. It may be called twice. Rejects if the box could not be removed. */
  close(): Promise<void>;
}

/** A box as the pool hands it out. */
export interface Box extends BackendBox {
  readonly caps: Caps;
  /** What `--packages` added to it. */
  readonly packages?: string[];
}

/** What a back end opens. `openSandbox` fills in the optional parts. */
export interface BackendSandbox {
  /** Keys the cache, so it changes whenever what is built here could, and differs from every other back end's. */
  readonly id: string;
  /** Starts a box that is held to `caps`, as far as the back end can. Rejects if it cannot be started. */
  open(caps: Caps): Promise<BackendBox>;
  /** The machine that the boxes run on, which decides how many run at once. By default, this one. */
  readonly machine?: Machine;
  /** Why no agent may run here, as a sentence for the user. By default, agents may. */
  readonly agentRefusal?: string;
  /**
   * A sandbox whose boxes hold the layer too. It is built at the first call, and found at later ones.
   * Rejects with a `UsageError` if it cannot be built. By default, it always does.
   */
  withLayer?(layer: Layer, notify: Notify): Promise<Sandbox>;
  /**
   * Takes a Cargo package's files, and resolves to a tar of `vendor/`, `vendor.toml` and `Cargo.lock`. It runs none of
   * their code. Rejects with `BrokenProgram` if a crate does not exist. By default, this machine's cargo fetches.
   */
  fetchCrates?(files: File[], progress?: Progress): Promise<Buffer>;
}

export interface Sandbox extends Required<Omit<BackendSandbox, "agentRefusal">> {
  readonly kind: SandboxKind;
  readonly agentRefusal?: string;
}

/** One way to run boxes, as `--sandbox` names it. */
export interface SandboxBackend {
  /** Builds what its boxes need, the first time. Throws a `UsageError`, with the remedy, if it cannot run here. */
  open(notify: Notify): Promise<BackendSandbox>;
  /** For `bench setup` and `bench demo`: installs or starts what `open` will not. Throws as `open` does. */
  prepare?(notify: Notify): Promise<unknown>;
  /** Its lines of `bench doctor`. It must install nothing, and not reject. */
  checks?(options: CapacityOptions): Checks | Promise<Checks>;
  /** For `bench clean`: what other versions left, or `all` that is not in use. Throws a `UsageError` if it cannot look. */
  findRemovable?(options: { all: boolean }): Promise<Removable[]>;
  /** Set if each of its sandboxes has `withLayer`, and none has an `agentRefusal`. */
  readonly runsAnyAgent?: true;
}

/** By the name of a line of `bench doctor`. Each returns what it found, or throws what is wrong and what to do. */
export type Checks<Options = unknown> = Record<string, (options: Options) => Finding | Promise<Finding>>;

/** A note does not stop a run. Undefined where the check does not apply to this machine. */
export type Finding = string | { note: string } | undefined;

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
  /** Another box's changes, from a whole one on. They are played before `files` are placed, or there is a `startError`. */
  restore?: Buffer[];
  files: Placement[];
  command: Command;
  /** Made if it is absent. */
  cwd: string;
  stdin?: string;
  /** Of its own time, which leaves out the clock's pauses and waiting for a processor. */
  timeoutSecs: number;
  collect: Collection;
}

/** Regular files only: no link is followed. Where they do not all fit, Rust is taken first, and then the smallest. */
export interface Collection {
  folder: string;
  /** Paths relative to `folder`, such as `target` and `.git`. A folder with a CACHEDIR.TAG is skipped anywhere. */
  skip: string[];
  maxBytes: number;
  maxFiles: number;
}

export const AgentOutcome = CommandEnding.pick({ code: true, signal: true, startError: true }).extend({
  /** Null if it ended by itself. `asked`: by the link's `stop`. */
  stopped: z.enum(["timeout", "asked"]).nullable(),
  peakAtMemoryKill: JobOutcome.shape.peakAtMemoryKill,
  /** The time that counted towards its limit. */
  ownSecs: z.number(),
  /** The first hundred files or folders that were past the collection's bounds, or could not be read. */
  leftOut: z.array(z.string()),
});

export interface AgentJobResult extends z.infer<typeof AgentOutcome> {
  /** The last 16 KiB of its standard output and standard error together. */
  output: Buffer;
  /** By path relative to the collection's folder. */
  collected: Map<string, Buffer>;
}

export interface AgentLink {
  /** Each connection to BRIDGE_PORT, fit for an `http.Server`'s `emit("connection")`. Destroyed when the agent ends. */
  onConnection(connection: Duplex): void;
  clock: AgentClock;
  /** Ends the agent early. What it has left is still collected. */
  stop: AbortSignal;
  onStart?(readChanges: ReadChanges): void;
}

/** What has changed in the work and temporary folders. Gives nothing once the agent has ended, and rejects if the box broke. */
export type ReadChanges = (wanted: ChangesWanted) => Promise<FileChanges | { refused: string } | undefined>;

export interface ChangesWanted {
  /** Since the folders were empty, and not since the last changes that were given. */
  whole: boolean;
  /** Whole paths. What cargo makes on the way to a program is skipped anywhere. */
  skip: string[];
  /** For all the files, changed or not. Past it the largest are left out, and if that is not enough, it is refused. */
  maxBytes: number;
  /** No file of this size or less is left out. */
  alwaysKeptBytes: number;
}

export interface FileChanges {
  /** Only a supervisor reads these. */
  bytes: Buffer;
  ownSecs: number;
  /** The first hundred. */
  leftOut: string[];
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

export function noLayersError(name: string, kind: SandboxKind): UsageError {
  return new UsageError(`${name} is installed into an image, and --sandbox ${kind} has none. Use Docker.`);
}
