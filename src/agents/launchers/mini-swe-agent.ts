/** mini-swe-agent, with its own default prompts. Its messages are all its state. */
import { PRESETS, type Protocol } from "../../domain/agents/agent.ts";
import type { AgentModel } from "../../domain/calls/model.ts";
import type { Paths } from "../../sandbox/sandbox.ts";
import { CALL_TIMEOUT_SECS, type Launch, type Launcher } from "./launcher.ts";
import { INSTALLED, pypiLayer } from "./layers.ts";

/** mini-swe-agent calls through it, and it changes daily. Another version of the agent may need another, and pip then chooses. */
const LITELLM = "litellm==1.113.5";

/** mini-swe-agent's own 30 s are too few for a build on a busy machine. */
const COMMAND_TIMEOUT_SECS = 120;

/**
 * It cannot load its own trajectory, and writes that anew at each step. So each message is appended to a file instead,
 * without what only the trajectory needs. On a resume, those messages take the place of the two that open the task.
 * It wants the task as an argument, which the kernel would limit to 128 KiB.
 */
const START = `
import itertools, json, sys
from minisweagent.agents.default import DefaultAgent
from minisweagent.run.mini import app

resumes, path = sys.argv.pop(1) == "resume", sys.argv.pop(1)
add_messages = DefaultAgent.add_messages

def is_format_error(message):
    return message["extra"]["interrupt_type"] == "FormatError"

def add_and_keep(agent, *messages):
    if resumes and not agent.messages:
        with open(path) as kept:
            agent.messages = [json.loads(line) for line in kept]
        agent.n_consecutive_format_errors = len(list(itertools.takewhile(is_format_error, reversed(agent.messages))))
        return []
    with open(path, "a") as kept:
        for message in messages:
            extra = {"interrupt_type": message.get("extra", {}).get("interrupt_type")}
            print(json.dumps(message | {"extra": extra}), file=kept)
    return add_messages(agent, *messages)

DefaultAgent.add_messages = add_and_keep
DefaultAgent.save = lambda *_: {}
sys.argv.append("--task=" + sys.stdin.read())
app()`;

function command(how: "start" | "resume", model: AgentModel, paths: Paths, protocol: Protocol): Launch {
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
    ...(protocol === "responses" ? ["--model-class=litellm_response"] : []),
    ...configs.map((config) => `--config=${config}`),
  ];
  const env = {
    MSWEA_CONFIGURED: "true",
    MSWEA_COST_TRACKING: "ignore_errors",
    LITELLM_LOCAL_MODEL_COST_MAP: "True",
  };
  // -I: no file of the project's is taken for a module.
  const args = ["-I", "-X", "utf8", "-c", START, how, `${paths.work}/mini-swe-agent.jsonl`, ...flags];
  return { program: `${INSTALLED}/bin/python`, args, env };
}

export const miniSweAgent: Launcher = {
  layer(version) {
    const pins = version === PRESETS["mini-swe-agent"].version ? [LITELLM] : [];
    return pypiLayer(`mini-swe-agent ${version}`, [`mini-swe-agent==${version}`, ...pins]);
  },
  launch: (model, paths, protocol) => command("start", model, paths, protocol),
  resume: (model, paths, protocol) => command("resume", model, paths, protocol),
};
