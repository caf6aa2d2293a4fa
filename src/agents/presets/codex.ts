/** OpenAI's Codex CLI. */
import { stringify } from "smol-toml";
import { CALL_TIMEOUT_SECS, INSTALLED, type Launcher } from "./launch.ts";
import { npmLayer } from "./layers.ts";

/** Older versions keep the binary in `codex/`. */
const ARRANGE = `ln -s "$(find vendor -type f -name codex)" codex && test -x codex`;

export const codex: Launcher = {
  layer: (version) => npmLayer(`codex ${version}`, (arch) => `@openai/codex@${version}-linux-${arch}`, ARRANGE),

  launch(model, { paths, bridgeUrl }) {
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
          base_url: `${bridgeUrl}/v1`,
          env_key: "OPENAI_API_KEY",
          wire_api: "responses",
          stream_idle_timeout_ms: CALL_TIMEOUT_SECS * 1000,
        },
      },
    };
    // The box is its sandbox, and `-` is standard input.
    const args = ["exec", "--dangerously-bypass-approvals-and-sandbox", "--skip-git-repo-check", "--json", "-"];
    return {
      command: { program: `${INSTALLED}/codex`, args, env: { CODEX_HOME: home } },
      files: [{ path: `${home}/config.toml`, content: stringify(config) }],
    };
  },
};
