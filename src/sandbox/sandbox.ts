import { z } from "zod";
import type { Notify } from "../domain/events.ts";
import type { File, FileState } from "../domain/files.ts";
import type { Caps, SandboxKind } from "../domain/settings.ts";
import type { Progress } from "../host/progress.ts";
import type { AgentJob, AgentJobResult, AgentLink } from "./agent-job.ts";
import type { Command, Placement } from "./command.ts";
import type { Layer } from "./docker/layer.ts";

export type { Command, Layer, Placement };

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
