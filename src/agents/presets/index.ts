/** How each agent is installed and started. */
import { posix } from "node:path";
import type { AgentSettings, PresetName } from "../../domain/agents/agent.ts";
import type { AgentModel } from "../../domain/calls/model.ts";
import { UsageError } from "../../domain/fault.ts";
import { bytesOf } from "../../domain/files.ts";
import type { Layer } from "../../sandbox/sandbox.ts";
import { claudeCode } from "./claude-code.ts";
import { codex } from "./codex.ts";
import type { Launch, LaunchContext, Launcher } from "./launch.ts";
import { miniSweAgent } from "./mini-swe-agent.ts";

/** Our own agent, which is in the image: see images/agent. */
const builtIn: Launcher = {
  launch: (_, { paths }) => ({ command: { program: `${paths.tools}/agent`, args: [] }, files: [] }),
};

/** A user's own agent. Its files go beside the project, so that they are not taken for a part of the translation. */
const ownCommand: Launcher = {
  launch({ agent }, { paths }) {
    const { name, command = [], files = [] } = agent;
    const folder = `${paths.work}/agent`;
    const isCopied = (path: string) => files.some((file) => `${file.path}/`.startsWith(posix.join(path, "/")));
    const [program, ...args] = command.map((word) => (isCopied(word) ? posix.join(folder, word) : word));
    if (program === undefined) throw new UsageError(`The agent ${name} has neither a preset nor a command.`);
    return {
      command: { program, args },
      files: files.map((file) => ({
        path: posix.join(folder, file.path),
        content: bytesOf(file),
        executable: file.executable,
      })),
    };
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

/** Not a range or a tag such as `latest`, under which one name would come to mean two agents. */
const EXACT_VERSION = /^\d+\.\d+\.\d+[\w.-]*$/;

export function prepareLaunch(model: AgentModel, context: LaunchContext): Launch {
  const launcher = model.agent.preset ? LAUNCHERS[model.agent.preset] : ownCommand;
  const { command, files } = launcher.launch(model, context);
  const env = {
    OPENAI_BASE_URL: `${context.bridgeUrl}/v1`,
    OPENAI_API_KEY: PLACEHOLDER_KEY,
    ANTHROPIC_BASE_URL: context.bridgeUrl,
    ANTHROPIC_API_KEY: PLACEHOLDER_KEY,
    OXBENCH_MODEL: model.id,
    OXBENCH_PROTOCOL: context.protocol,
    ...command.env,
  };
  return { command: { ...command, env }, files };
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
