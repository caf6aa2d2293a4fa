/** How each agent is installed, started and resumed. */
import { posix } from "node:path";
import { type AgentSettings, EXACT_VERSION, type PresetName, type Protocol } from "../domain/agents/agent.ts";
import type { Json } from "../domain/agents/conversation.ts";
import type { AgentModel } from "../domain/calls/model.ts";
import { UsageError } from "../domain/fault.ts";
import { bytesOf } from "../domain/files.ts";
import { BRIDGE_URL, type Layer, type Paths } from "../sandbox/sandbox.ts";
import { claudeCode } from "./launchers/claude-code.ts";
import { codex } from "./launchers/codex.ts";
import type { Launcher } from "./launchers/launcher.ts";
import { miniSweAgent } from "./launchers/mini-swe-agent.ts";

/** Our own agent, which is in the image: see images/agent. */
const builtIn: Launcher = {
  launch: (_, paths) => ({ program: `${paths.tools}/agent`, args: [] }),

  resume(model, paths, protocol, request) {
    const path = `${paths.tmp}/oxbench-resume.json`;
    const files = [{ path, content: JSON.stringify(request) }];
    return { ...this.launch(model, paths, protocol), env: { OXBENCH_RESUME: path }, files };
  },
};

/** A user's own agent. Its files go beside the project, so that they are not taken for a part of the translation. */
const ownCommand: Launcher = {
  launch({ agent }, paths) {
    const { name, command = [], files = [] } = agent;
    const folder = `${paths.work}/agent`;
    const isCopied = (path: string) => files.some((file) => `${file.path}/`.startsWith(posix.join(path, "/")));
    const [program, ...args] = command.map((word) => (isCopied(word) ? posix.join(folder, word) : word));
    if (program === undefined) throw new UsageError(`The agent ${name} has neither a preset nor a command.`);
    const copies = files.map((file) => ({
      path: posix.join(folder, file.path),
      content: bytesOf(file),
      executable: file.executable,
    }));
    return { program, args, files: copies };
  },
};

const LAUNCHERS: Record<PresetName, Launcher> = {
  "built-in": builtIn,
  "mini-swe-agent": miniSweAgent,
  codex,
  "claude-code": claudeCode,
};

/** SDKs refuse to start without a key. The bridge never reads it. */
const PLACEHOLDER_KEY = "oxbench-placeholder";

const launcherOf = ({ preset }: AgentSettings): Launcher => (preset ? LAUNCHERS[preset] : ownCommand);

/** Whether it can go on from its last step. If not, it starts anew after a crash. */
export const canResume = (agent: AgentSettings): boolean => launcherOf(agent).resume !== undefined;

/** What its checkpoints can do without, and what they must wait for. */
export function checkpointNeeds(agent: AgentSettings, paths: Paths) {
  const launcher = launcherOf(agent);
  return { rebuilt: launcher.rebuilt?.(paths) ?? [], lateText: launcher.lateText };
}

/** `resumeRequest` is the body of the call from which it goes on, as it sent that before. */
export function prepareLaunch(model: AgentModel, paths: Paths, protocol: Protocol, resumeRequest?: Json) {
  const launcher = launcherOf(model.agent);
  const resumed = resumeRequest && launcher.resume?.(model, paths, protocol, resumeRequest);
  const { files = [], stdin, ...command } = resumed ?? launcher.launch(model, paths, protocol);
  const env = {
    OPENAI_BASE_URL: `${BRIDGE_URL}/v1`,
    OPENAI_API_KEY: PLACEHOLDER_KEY,
    ANTHROPIC_BASE_URL: BRIDGE_URL,
    ANTHROPIC_API_KEY: PLACEHOLDER_KEY,
    OXBENCH_MODEL: model.id,
    OXBENCH_PROTOCOL: protocol,
    ...command.env,
  };
  return { command: { ...command, env }, files, stdin };
}

/** What must be added to the sandbox before the agent can start. */
export function agentLayer({ preset, version }: AgentSettings): Layer | undefined {
  const launcher = preset && LAUNCHERS[preset];
  if (!launcher?.layer) return undefined;
  if (!EXACT_VERSION.test(version)) {
    throw new UsageError(`The version of ${preset} must be an exact one, such as 1.2.3, and not "${version}".`);
  }
  return launcher.layer(version);
}
