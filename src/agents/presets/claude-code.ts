/** Anthropic's Claude Code. It has a licence of its own: it is installed on the user's machine, and never shipped. */
import { CALL_TIMEOUT_SECS, INSTALLED, type Launcher } from "./launch.ts";
import { npmLayer } from "./layers.ts";

export const claudeCode: Launcher = {
  layer: (version) =>
    npmLayer(
      `claude-code ${version}`,
      (arch) => `@anthropic-ai/claude-code-linux-${arch}@${version}`,
      "test -x claude",
    ),

  launch(model, { paths }) {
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
    return { command: { program: `${INSTALLED}/claude`, args, env }, files: [] };
  },
};
