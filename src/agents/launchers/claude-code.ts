/** Claude Code. It has a licence of its own: it is installed on the user's machine, and never shipped. */
import { objectsIn } from "../../domain/agents/protocols/json.ts";
import type { AgentModel } from "../../domain/calls/model.ts";
import type { Paths } from "../../sandbox/sandbox.ts";
import { RESUME_MESSAGE } from "../resume-message.ts";
import { CALL_TIMEOUT_SECS, type Launch, type Launcher } from "./launcher.ts";
import { INSTALLED, npmLayer } from "./layers.ts";

/** They refuse betas that Anthropic's own API takes, and the fields that come with them. */
const CLOUDS = ["bedrock", "vertex"];

/** Any will do, since a box holds one session. `--continue` would not say if it found none. */
const SESSION = "00000000-0000-4000-8000-000000000001";

function command(model: AgentModel, paths: Paths, sessionFlag: string): Launch {
  const args = [
    "--print",
    "--permission-mode=bypassPermissions",
    // They could only fail, at the price of a call.
    "--disallowed-tools=WebSearch,WebFetch",
    `--model=${model.id}`,
    `${sessionFlag}=${SESSION}`,
  ];
  const env = {
    IS_SANDBOX: "1",
    // Its session is here, and a model may well empty the temporary folder.
    CLAUDE_CONFIG_DIR: `${paths.work}/claude`,
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
    // A resume forgets where the shell was. With this no `cd` carries over, and the model is told so.
    CLAUDE_BASH_MAINTAIN_PROJECT_WORKING_DIR: "1",
    // Or else its count of the tokens that are left would begin again at a resume.
    CLAUDE_CODE_TOTAL_TOKENS_REMINDER_AFTER_USER_TURN: "0",
    ...(CLOUDS.includes(model.provider) && { CLAUDE_CODE_DISABLE_EXPERIMENTAL_BETAS: "1" }),
    API_TIMEOUT_MS: String(CALL_TIMEOUT_SECS * 1000),
    CLAUDE_STREAM_IDLE_TIMEOUT_MS: String(CALL_TIMEOUT_SECS * 1000),
  };
  return { program: `${INSTALLED}/claude`, args, env };
}

export const claudeCode: Launcher = {
  layer(version) {
    const specFor = (arch: string) => `@anthropic-ai/claude-code-linux-${arch}@${version}`;
    return npmLayer(`claude-code ${version}`, specFor, "test -x claude");
  },
  launch: (model, paths) => command(model, paths, "--session-id"),
  resume: (model, paths) => ({ ...command(model, paths, "--resume"), stdin: RESUME_MESSAGE }),
  lateText({ items }) {
    const last = objectsIn(items).findLast(({ role }) => role === "user");
    const result = objectsIn(last?.content).findLast(({ type }) => type === "tool_result");
    return result ? `"tool_use_id":${JSON.stringify(result.tool_use_id)}` : '"type":"user"';
  },
};
