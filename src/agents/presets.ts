/** How each agent is installed and started. No code of its packages runs on the way into the image. */
import { posix } from "node:path";
import { stringify } from "smol-toml";
import { type AgentSettings, EXACT_VERSION, type PresetName, PRESETS, type Protocol } from "../domain/agents/agent.ts";
import type { Json } from "../domain/agents/conversation.ts";
import type { AgentModel } from "../domain/calls/model.ts";
import { UsageError } from "../domain/fault.ts";
import { bytesOf } from "../domain/files.ts";
import { execute } from "../host/commands.ts";
import { BRIDGE_URL, type Command, type Layer, type Paths, type Placement } from "../sandbox/sandbox.ts";

/** Where a layer puts its agent. */
const INSTALLED = "/opt/agent";

const PACK = ["pack", "--ignore-scripts", "--loglevel=error"];

/**
 * For an agent that npm serves as a binary for each platform, which needs no Node. `specFor` names that package, given
 * `x64` or `arm64`. `arrange` is a script that is run among its unpacked files.
 */
function npmLayer(name: string, specFor: (arch: string) => string, arrange: string): Layer {
  const offline = `
mkdir ${INSTALLED}
tar -xzf ./*.tgz -C ${INSTALLED} --strip-components=1 --no-same-owner
cd ${INSTALLED}
${arrange}
chmod -R a+rX .`;
  const online = `
export DEBIAN_FRONTEND=noninteractive npm_config_cache="$PWD/cache"
apt-get update
apt-get install -y --no-install-recommends npm
npm ${PACK.join(" ")} "${specFor("$(node -p process.arch)")}"
apt-get purge -y --auto-remove npm
rm -rf /var/lib/apt/lists
${offline}`;
  const fetch = async (folder: string) =>
    void (await execute("npm", [...PACK, specFor(process.arch)], { cwd: folder }));
  return { name, packages: [], install: { online, fetch, offline } };
}

const PIP_FLAGS = ["--only-binary=:all:", "--quiet", "--requirement", "requirements.txt"];

/** In a virtual environment, from wheels alone. */
function pypiLayer(name: string, requirements: string[]): Layer {
  const installFrom = (source: string) => `
python3 -m venv ${INSTALLED}
${INSTALLED}/bin/pip install --no-cache-dir ${PIP_FLAGS.join(" ")} ${source}
chmod -R a+rX ${INSTALLED}`;
  return {
    name,
    packages: ["python3", "python3-venv"],
    files: [{ path: "requirements.txt", content: requirements.join("\n") }],
    install: { online: installFrom(""), fetch: fetchWheels, offline: installFrom("--no-index --find-links wheels") },
  };
}

/** The image's Python comes from this machine's apt, and may not be the one that pip runs on here. */
async function fetchWheels(folder: string): Promise<void> {
  const python = await execute("apt-cache", ["show", "--no-all-versions", "python3"]);
  const version = /^Version: (\d+\.\d+)/m.exec(python)?.[1];
  if (!version) throw new Error("apt knows no python3. Run apt-get update.");
  const download = ["download", "--dest", "wheels", "--python-version", version, ...PIP_FLAGS];
  await execute("python3", ["-m", "pip", ...download], { cwd: folder });
}

type Launch = Command & { files?: Placement[] };

interface Launcher {
  /** Absent if the image has all that the agent needs. */
  layer?(version: string): Layer;
  launch(model: AgentModel, paths: Paths, protocol: Protocol): Launch;
  /** Goes on, among the files that it had then, from the call whose body is `request`. Absent if it cannot. */
  resume?(model: AgentModel, paths: Paths, protocol: Protocol, request: Json): Launch;
}

/** An agent's own limit on a call must not pass while the bridge waits out a rate limit or an outage. */
const CALL_TIMEOUT_SECS = 24 * 3600;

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

/** mini-swe-agent calls through it, and it changes daily. Another version of the agent may need another, and pip then chooses. */
const LITELLM = "litellm==1.113.5";

/** mini-swe-agent's own 30 s are too few for a build on a busy machine. */
const COMMAND_TIMEOUT_SECS = 120;

/** mini-swe-agent wants the task as an argument, which the kernel would limit to 128 KiB. */
const START_MINI = `
import sys
from minisweagent.run.mini import app
sys.argv.append("--task=" + sys.stdin.read())
app()`;

/** With its own default prompts. */
const miniSweAgent: Launcher = {
  layer(version) {
    const pins = version === PRESETS["mini-swe-agent"].version ? [LITELLM] : [];
    return pypiLayer(`mini-swe-agent ${version}`, [`mini-swe-agent==${version}`, ...pins]);
  },

  launch(model, _, protocol) {
    const configs = [
      "mini.yaml",
      `environment.timeout=${COMMAND_TIMEOUT_SECS}`,
      `model.model_kwargs.timeout=${CALL_TIMEOUT_SECS}`,
    ];
    const flags = [
      "--yolo",
      "--exit-immediately",
      // The limits are the bridge's.
      "--cost-limit=0",
      `--model=${protocol === "messages" ? "anthropic" : "openai"}/${model.id}`,
      ...configs.map((config) => `--config=${config}`),
    ];
    const env = {
      MSWEA_CONFIGURED: "true",
      MSWEA_COST_TRACKING: "ignore_errors",
      LITELLM_LOCAL_MODEL_COST_MAP: "True",
    };
    // -I: no file of the project's is taken for a module.
    const args = ["-I", "-X", "utf8", "-c", START_MINI, ...flags];
    return { program: `${INSTALLED}/bin/python`, args, env };
  },
};

/** Older versions of Codex keep the binary in `codex/`. */
const LINK_CODEX = `ln -s "$(find vendor -type f -name codex)" codex && test -x codex`;

const codex: Launcher = {
  layer: (version) => npmLayer(`codex ${version}`, (arch) => `@openai/codex@${version}-linux-${arch}`, LINK_CODEX),

  launch(model, paths) {
    // Not under the temporary folder, where it refuses to put its helpers, apply_patch among them.
    const home = `${paths.work}/codex`;
    const config = {
      model: model.id,
      model_provider: "bridge",
      ...(model.contextWindow && { model_context_window: model.contextWindow }),
      web_search: "disabled",
      check_for_update_on_startup: false,
      analytics: { enabled: false },
      model_providers: {
        bridge: {
          name: "oxbench",
          base_url: `${BRIDGE_URL}/v1`,
          env_key: "OPENAI_API_KEY",
          wire_api: "responses",
          stream_idle_timeout_ms: CALL_TIMEOUT_SECS * 1000,
        },
      },
    };
    // The box is its sandbox, and `-` is standard input.
    const args = ["exec", "--dangerously-bypass-approvals-and-sandbox", "--skip-git-repo-check", "--json", "-"];
    const files = [{ path: `${home}/config.toml`, content: stringify(config) }];
    return { program: `${INSTALLED}/codex`, args, env: { CODEX_HOME: home }, files };
  },
};

/** It has a licence of its own: it is installed on the user's machine, and never shipped. */
const claudeCode: Launcher = {
  layer(version) {
    const specFor = (arch: string) => `@anthropic-ai/claude-code-linux-${arch}@${version}`;
    return npmLayer(`claude-code ${version}`, specFor, "test -x claude");
  },

  launch(model, paths) {
    const args = [
      "--print",
      "--permission-mode=bypassPermissions",
      "--no-session-persistence",
      // They could only fail, at the price of a call.
      "--disallowed-tools=WebSearch,WebFetch",
      `--model=${model.id}`,
    ];
    const env = {
      IS_SANDBOX: "1",
      CLAUDE_CONFIG_DIR: `${paths.tmp}/claude`,
      CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
      API_TIMEOUT_MS: String(CALL_TIMEOUT_SECS * 1000),
      CLAUDE_STREAM_IDLE_TIMEOUT_MS: String(CALL_TIMEOUT_SECS * 1000),
    };
    return { program: `${INSTALLED}/claude`, args, env };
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

/** `resumeRequest` is the body of the call from which it goes on, as it sent that before. */
export function prepareLaunch(model: AgentModel, paths: Paths, protocol: Protocol, resumeRequest?: Json) {
  const launcher = launcherOf(model.agent);
  const resumed = resumeRequest && launcher.resume?.(model, paths, protocol, resumeRequest);
  const { files = [], ...command } = resumed ?? launcher.launch(model, paths, protocol);
  const env = {
    OPENAI_BASE_URL: `${BRIDGE_URL}/v1`,
    OPENAI_API_KEY: PLACEHOLDER_KEY,
    ANTHROPIC_BASE_URL: BRIDGE_URL,
    ANTHROPIC_API_KEY: PLACEHOLDER_KEY,
    OXBENCH_MODEL: model.id,
    OXBENCH_PROTOCOL: protocol,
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
