/** What travels through Temporal's history: references, never source, replies, logs or keys. */
import type { ProgramStatus } from "./result.ts";

export interface RunRef {
  id: string;
  name: string;
  /** The folder or S3 URL that holds `records/`. */
  location: string;
  /** New for each start and resume, so that workers drop what they remember of the run. */
  launch: string;
  /** `WORKFLOWS_VERSION` of the release that launched it. */
  version: number;
  /** What the task queues' names begin with. */
  queue: string;
  /** How often model calls and sandbox steps tell Temporal that they are alive, if not every `HEARTBEAT_SECS`. */
  heartbeatSecs?: number;
}

/** The same for every launch of a run. */
export const runWorkflowId = ({ name, id }: Pick<RunRef, "name" | "id">): string => `${name}/${id.slice(0, 8)}`;

/** Raise it whenever the order of a workflow's steps, or the shape of an argument, changes. */
export const WORKFLOWS_VERSION = 1;

export const HEARTBEAT_SECS = 2;
/** A step that misses so many heartbeats has lost its worker. */
export const MISSED_HEARTBEATS = 5;

/** How long a silent worker keeps its slots and reservations: as long as it keeps its steps. */
export function getLeaseMs({ heartbeatSecs = HEARTBEAT_SECS }: Pick<RunRef, "heartbeatSecs">): number {
  return heartbeatSecs * MISSED_HEARTBEATS * 1000;
}

/** A trial's place in its manifest: indexes of the model and the program, and the sample from 1. */
export interface TrialKey {
  model: number;
  program: number;
  sample: number;
}

export function trialId({ model, program, sample }: TrialKey): string {
  return `m${model}-p${program}-s${sample}`;
}

export interface TrialRef extends TrialKey {
  run: RunRef;
  round: number;
  maxAttempts: number;
  skipTests: boolean;
  /** The program is known to be usable, so the trial need not check it. */
  checked: boolean;
  /** In the order in which this launch takes its model's trials. */
  place?: number;
  /** Present if the trial ended in error in an earlier launch: how many replies it had by then. */
  repliesAtError?: number;
  /** Its attempts are made by running an agent. */
  byAgent?: true;
}

export interface AttemptRef extends TrialRef {
  attempt: number;
}

/** One of the calls that an agent makes in an attempt. */
export interface AgentCallRef extends AttemptRef {
  number: number;
}

/** No other attempt of any run has it. */
export function attemptId(at: TrialKey & { run: { id: string }; round: number; attempt: number }): string {
  return `${at.run.id}/${trialId(at)}/${at.round}-${at.attempt}`;
}

/** Why a trial ended before its verdict. */
export interface Interruption {
  /**
   * An `own error`, such as a rejected request, is this trial's alone. Any other `error` may strike the next too.
   * `not called`: the model was stopped while this trial waited for its turn.
   */
  cause: "error" | "own error" | "model stopped" | "not called" | "budget spent" | "waits for a batch";
  message: string;
}

export interface TrialSummary {
  status: ProgramStatus;
  interruption?: Interruption;
  /** How many replies it has, in all its rounds. */
  replies?: number;
  /** It failed this round, and goes on with another. */
  nextRound?: Pick<TrialRef, "round" | "maxAttempts">;
}

export interface ModelStop {
  model: number;
  reason: string;
}

/** A cluster's workers listen here. A `bench` that does its own work has a private queue. */
export const SHARED_QUEUE = "oxbench";

/** The kinds of step that a worker may take. */
export const WORKER_ROLES = ["models", "sandbox"] as const;
export type WorkerRole = (typeof WORKER_ROLES)[number];

/**
 * Calls wait on the network by the hundred while builds share a few cores, so each kind has its queue. Workflows and
 * bookkeeping are on `queue` itself.
 */
export function getTaskQueues(queue: string): Record<WorkerRole | "agents", string> {
  return { models: `${queue}-models`, sandbox: `${queue}-sandbox`, agents: `${queue}-agents` };
}
