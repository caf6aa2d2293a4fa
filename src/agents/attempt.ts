/** One attempt of an agent: it works in a box, calls its model through the bridge, and leaves a project. */
import { laterVersionOf } from "../domain/agents/agent.ts";
import type { AgentModel } from "../domain/calls/model.ts";
import { UsageError } from "../domain/fault.ts";
import { PROJECT_LIMITS } from "../domain/project.ts";
import type { Reply } from "../domain/records.ts";
import { excerpt } from "../domain/text/display.ts";
import { getContextWindow } from "../models/price.ts";
import { chooseAgentProtocol } from "../models/relay/index.ts";
import type { AgentJob, AgentJobResult, BackendBox, Paths } from "../sandbox/sandbox.ts";
import type { Bridge } from "./bridge/index.ts";
import type { Checkpoints } from "./checkpoints.ts";
import { prepareLaunch } from "./presets.ts";
import {
  afterSetUp,
  filesToPlace,
  NOT_SET_UP,
  placeCrates,
  agentPathsIn,
  projectLeft,
  type AgentWorkspace,
} from "./workspace.ts";

/** Far above a project's limits, since scratch files must not crowd out the code. */
const COLLECTED = {
  skip: ["target", ".git"],
  maxFiles: 100 * PROJECT_LIMITS.files,
  maxBytes: 4 * PROJECT_LIMITS.bytes,
};

/** What a shell exits with when a program, a script or its interpreter is missing, or cannot be run. */
const CANNOT_RUN = [126, 127];

/** Any agent that resumes has made its call by then. */
const LONGEST_RESUME_SECS = 60;

export interface AttemptPlan {
  model: AgentModel;
  workspace: AgentWorkspace;
  timeoutSecs: number;
  bridge: Bridge;
  /** Absent if the agent cannot resume. */
  checkpoints?: Checkpoints;
  /** Whether it has been answered since this start. */
  wasAnswered: () => boolean;
}

/** Throws only for what is not the agent's doing. */
export async function makeAttempt(box: BackendBox, plan: AttemptPlan): Promise<Reply> {
  const { model, workspace, bridge, checkpoints } = plan;
  if (!box.runAgent) throw new UsageError("This sandbox cannot run an agent. Use Docker.");
  const link = { ...bridge.link, onStart: checkpoints?.onStart };
  const job = agentJob(box.paths, plan, await windowToTell(model));
  const ended = await box.runAgent(job, link).catch(async (error: unknown) => {
    // Its calls in flight are paid for, and must be stored before it starts again.
    await bridge.finish();
    throw error;
  });
  const { response, secs, costUsd, rates, stoppedBy: limit, ...calls } = await bridge.finish();
  if (!limit) await requireResumed(plan, ended);
  const files = projectLeft(ended.collected, workspace);
  if (!checkpoints?.resumed && !plan.wasAnswered()) requireStarted(model, ended, files !== undefined);

  const stoppedBy = limit ?? (ended.stopped === "timeout" ? "timeout_secs" : "agent");
  const exitCode = ended.stopped ? undefined : (ended.code ?? undefined);
  const output =
    ended.output.toString() +
    noteOn("Too large to save, and so missing after a resume", checkpoints?.resumed?.leftOut) +
    noteOn("Too large, too many or unreadable, and so not part of the project", ended.leftOut);
  return {
    response,
    secs,
    costUsd,
    rates,
    verbatim: true,
    files,
    timedOut: !files && stoppedBy === "timeout_secs" ? true : undefined,
    agent: { ...calls, stoppedBy, exitCode, output, laterVersion: laterVersionOf(model.agent) },
  };
}

function noteOn(what: string, paths: string[] = []): string {
  return paths.length === 0 ? "" : `\n[oxbench] ${what}: ${excerpt(paths.join(", "), 500)}\n`;
}

const secsLeft = ({ timeoutSecs, checkpoints }: AttemptPlan) =>
  Math.max(0, timeoutSecs - (checkpoints?.resumed?.ownSecs ?? 0));

/** The built-in agent's first version knew no window. An early summary would abandon the rest of its stored replies. */
async function windowToTell(model: AgentModel): Promise<number | undefined> {
  const { preset, version } = model.agent;
  return preset === "built-in" && version === "1" ? undefined : getContextWindow(model);
}

function agentJob(paths: Paths, plan: AttemptPlan, window?: number): AgentJob {
  const { model, workspace, bridge, checkpoints } = plan;
  const { project } = agentPathsIn(paths, workspace.program);
  const protocol = chooseAgentProtocol(model, bridge.storedProtocol);
  const { command, files, stdin } = prepareLaunch(model, paths, protocol, bridge.resumeRequest);
  const env = { ...command.env, ...(window && { OXBENCH_CONTEXT_WINDOW: String(window) }) };
  const restore = checkpoints?.resumed?.pieces;
  return {
    restore,
    files: [...(restore ? [placeCrates(paths, workspace)] : filesToPlace(paths, workspace)), ...files],
    command: afterSetUp({ ...command, env }, paths, workspace, restore !== undefined),
    cwd: project,
    stdin: stdin ?? workspace.task,
    timeoutSecs: secsLeft(plan),
    collect: { folder: project, ...COLLECTED },
  };
}

/** An agent that did not take up its work again has not finished it. At the next try it starts anew. */
export async function requireResumed(
  plan: AttemptPlan,
  { stopped, startError, output }: Pick<AgentJobResult, "stopped" | "startError" | "output">,
): Promise<void> {
  const { model, checkpoints, wasAnswered } = plan;
  const wasOutOfTime = stopped === "timeout" && secsLeft(plan) < LONGEST_RESUME_SECS;
  if (!checkpoints?.resumed || wasAnswered() || wasOutOfTime) return;
  await checkpoints.discardResumed();
  const said = startError ?? excerpt(output.toString().trim(), 500);
  throw new Error(`${model.name} could not resume at call ${checkpoints.resumed.call}, and will start anew. ${said}`);
}

/** For an agent that made no call since it started. If it never ran, that is not its failure. */
export function requireStarted(
  { name, agent }: Pick<AgentModel, "name" | "agent">,
  { startError, code, output }: Pick<AgentJobResult, "startError" | "code" | "output">,
  leftCode: boolean,
): void {
  const said = excerpt(output.toString().trim(), 500);
  if (startError || said.startsWith(NOT_SET_UP)) throw new Error(`${name} cannot be set up: ${startError ?? said}`);
  // A preset's first act is to call its model, so it is our set-up that failed.
  if (agent.preset) throw new UsageError(`${name} ended before its first call: ${said}`);
  if (leftCode || code === null || !CANNOT_RUN.includes(code)) return;
  throw new UsageError(
    `${name} cannot start, with only the sandbox's tools and the files that its command names: ${said}\nAdd an interpreter with --packages, such as python3 or nodejs.`,
  );
}
