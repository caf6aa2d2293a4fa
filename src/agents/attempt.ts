/** One attempt of an agent: it works in a box, calls its model through the bridge, and leaves a project. */
import type { AgentSettings } from "../domain/agents/agent.ts";
import type { Model } from "../domain/calls/model.ts";
import { UsageError } from "../domain/fault.ts";
import { PROJECT_LIMITS } from "../domain/project.ts";
import type { Reply } from "../domain/records.ts";
import { type AgentJob, type AgentJobResult, BRIDGE_URL } from "../sandbox/agent-job.ts";
import type { Box, Paths } from "../sandbox/sandbox.ts";
import { agentProtocolOf } from "../translators/agent-protocol.ts";
import type { Bridge, BridgeSummary } from "./bridge/index.ts";
import { launchOf } from "./presets/index.ts";
import { afterSetUp, filesToPlace, NOT_STARTED, placesIn, projectLeft, type Workspace } from "./workspace.ts";

/** Above a project's limits, so that one which passes them is refused in the usual words. */
const COLLECTED = { skip: ["target", ".git"], maxFiles: 2 * PROJECT_LIMITS.files, maxBytes: 2 * PROJECT_LIMITS.bytes };

export function agentOf({ name, agent }: Model): AgentSettings {
  if (!agent) throw new Error(`${name} is no agent.`);
  return agent;
}

/** Throws only for what is not the agent's doing. */
export async function makeAttempt(box: Box, bridge: Bridge, model: Model, workspace: Workspace): Promise<Reply> {
  const ended = await box.runAgent(jobOf(box.paths, model, workspace), bridge.link).catch(async (error: unknown) => {
    // Its calls in flight are paid for, and must be stored before it starts again.
    await bridge.finish();
    throw error;
  });
  const { usage, secs, costUsd, rates, stoppedBy: limit, ...calls } = await bridge.finish();
  requireStarted(model, ended, calls);

  const stoppedBy = limit ?? (ended.stopped === "timeout" ? "timeout_secs" : "agent");
  const exitCode = ended.stopped ? undefined : (ended.code ?? undefined);
  const files = projectLeft(ended.collected, workspace);
  return {
    response: { ...usage, content: "" },
    secs,
    costUsd,
    rates,
    verbatim: true,
    files,
    timedOut: !files && stoppedBy === "timeout_secs" ? true : undefined,
    agent: { ...calls, stoppedBy, exitCode, output: ended.output.toString() },
  };
}

function jobOf(paths: Paths, model: Model, workspace: Workspace): AgentJob {
  const { project, task } = placesIn(paths, workspace.program);
  const context = { paths, bridgeUrl: BRIDGE_URL, protocol: agentProtocolOf(model), taskFile: task };
  const { command, files } = launchOf(agentOf(model), model, context);
  return {
    files: [...filesToPlace(paths, workspace), ...files],
    command: afterSetUp(command, paths, workspace),
    cwd: project,
    stdin: workspace.task,
    timeoutSecs: agentOf(model).timeoutSecs,
    collect: { folder: project, ...COLLECTED },
  };
}

/** An agent that never ran has not failed. One that has called its model did run, whatever it prints. */
function requireStarted({ name }: Model, ended: AgentJobResult, { calls }: Pick<BridgeSummary, "calls">): void {
  if (ended.startError) throw new Error(`The sandbox cannot start ${name}: ${ended.startError}`);
  if (calls > 0) return;
  const output = ended.output.toString().trim();
  if (output.startsWith(NOT_STARTED.crates)) throw new Error(output);
  if (!output.startsWith(NOT_STARTED.command)) return;
  const program = output.slice(NOT_STARTED.command.length).trim();
  throw new UsageError(`${name} cannot start: ${program} is neither in the sandbox nor a file beside bench.toml.`);
}
