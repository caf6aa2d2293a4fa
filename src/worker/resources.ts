/** What this process needs in order to do a run's work itself: a sandbox. */
import type { AgentBoxes } from "../agents/boxes.ts";
import type { SandboxOptions } from "../config/options.ts";
import type { Notify } from "../domain/events.ts";
import { messageOf, UsageError } from "../domain/fault.ts";
import type { Caps } from "../domain/settings.ts";
import { Grader } from "../grading/grader.ts";
import { DEFAULT_SANDBOX } from "../sandbox/backends.ts";
import { computeCapacity } from "../sandbox/capacity.ts";
import { openSandbox } from "../sandbox/open-sandbox.ts";
import { BoxPool } from "../sandbox/pool.ts";
import { machineCache } from "../store/folder-store.ts";

/** The caller closes its pool. For a run's packages, ask it `withPackages`. */
export async function openGrader(options: SandboxOptions, notify: Notify, stopping: AbortSignal): Promise<Grader> {
  const sandbox = await openSandbox(options.sandbox ?? DEFAULT_SANDBOX, notify);
  const { jobs, summary, warning } = computeCapacity(sandbox.machine, options);
  if (warning) notify(`Warning: ${summary}. ${warning}`);
  return new Grader(new BoxPool(sandbox, jobs), machineCache(), notify, stopping);
}

/** Its code is loaded only by a process that may run an agent. */
export async function openAgentBoxes(grader: Grader): Promise<AgentBoxes> {
  return (await import("../agents/boxes.ts")).AgentBoxes.beside(grader);
}

/** Runs a first job before anything is paid for, as an engine may refuse the caps. Returns the toolchain. */
export function tryFirstContainer({ pool }: Grader, caps?: Caps): Promise<string> {
  return pool.toolchain(caps).catch((error: unknown) => {
    throw new UsageError(`The sandbox does not work: ${messageOf(error)}`);
  });
}
