/** mini-swe-agent, with its own default prompts. */
import { PRESETS } from "../../domain/agents/agent.ts";
import { CALL_TIMEOUT_SECS, INSTALLED, type Launcher } from "./launch.ts";
import { pypiLayer } from "./layers.ts";

/** It makes the calls, and changes daily. Another version of the agent may need another, and pip then chooses. */
const LITELLM = "litellm==1.113.5";

/** Its own 30 s are too few for a build on a busy machine. */
const COMMAND_TIMEOUT_SECS = 120;

/** It wants the task as an argument, which the kernel would limit to 128 KiB. */
const START = `
import sys
from minisweagent.run.mini import app
sys.argv.append("--task=" + sys.stdin.read())
app()`;

export const miniSweAgent: Launcher = {
  layer(version) {
    const pins = version === PRESETS["mini-swe-agent"].version ? [LITELLM] : [];
    return pypiLayer(`mini-swe-agent ${version}`, [`mini-swe-agent==${version}`, ...pins]);
  },

  launch(model, { protocol }) {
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
    const args = ["-I", "-X", "utf8", "-c", START, ...flags];
    return { command: { program: `${INSTALLED}/bin/python`, args, env }, files: [] };
  },
};
