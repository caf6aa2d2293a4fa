/** How each agent is installed and started. */
import type { AgentSettings, PresetName } from "../../domain/agents/agent.ts";
import type { HostedModel } from "../../domain/calls/model.ts";
import { UsageError } from "../../domain/fault.ts";
import type { Layer } from "../../sandbox/sandbox.ts";
import { builtIn } from "./built-in.ts";
import { claudeCode } from "./claude-code.ts";
import { codex } from "./codex.ts";
import type { Launch, LaunchContext, Launcher } from "./launch.ts";
import { miniSweAgent } from "./mini-swe-agent.ts";
import { ownCommand } from "./own-command.ts";

export type { Launch, LaunchContext };

const LAUNCHERS: Record<PresetName, Launcher> = {
  "built-in": builtIn,
  "mini-swe-agent": miniSweAgent,
  codex,
  "claude-code": claudeCode,
};

/** SDKs refuse to start without a key. The bridge never reads it. */
const PLACEHOLDER_KEY = "oxbench-placeholder";

/** Not a range or a tag such as `latest`, under which one name would come to mean two agents. */
const EXACT_VERSION = /^\d+\.\d+\.\d+[\w.-]*$/;

export function launchOf(agent: AgentSettings, model: HostedModel, context: LaunchContext): Launch {
  const launcher = agent.preset ? LAUNCHERS[agent.preset] : ownCommand;
  const { command, files } = launcher.launch(agent, model, context);
  const env = {
    OPENAI_BASE_URL: `${context.bridgeUrl}/v1`,
    OPENAI_API_KEY: PLACEHOLDER_KEY,
    ANTHROPIC_BASE_URL: context.bridgeUrl,
    ANTHROPIC_API_KEY: PLACEHOLDER_KEY,
    OXBENCH_MODEL: model.id,
    OXBENCH_PROTOCOL: context.protocol,
    ...command.env,
  };
  return { command: { ...command, env }, files, layer: layerOf(agent) };
}

/** What must be added to the sandbox before the agent can start. */
export function layerOf({ preset, version }: AgentSettings): Layer | undefined {
  const launcher = preset && LAUNCHERS[preset];
  if (!launcher?.layer) return undefined;
  if (!EXACT_VERSION.test(version)) {
    throw new UsageError(`The version of ${preset} must be an exact one, such as 1.2.3, and not "${version}".`);
  }
  return launcher.layer(version);
}
