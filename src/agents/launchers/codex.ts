/** OpenAI's Codex. It writes each item to its session's file before it sends it. */
import { stringify } from "smol-toml";
import type { AgentModel } from "../../domain/calls/model.ts";
import { BRIDGE_URL, type Paths } from "../../sandbox/sandbox.ts";
import { RESUME_MESSAGE } from "../resume-message.ts";
import { CALL_TIMEOUT_SECS, type Launch, type Launcher } from "./launcher.ts";
import { INSTALLED, npmLayer } from "./layers.ts";

/** Older versions of Codex keep the binary in `codex/`. */
const LINK_CODEX = `ln -s "$(find vendor -type f -name codex)" codex && test -x codex`;

/** The box is its sandbox. */
const FLAGS = ["--dangerously-bypass-approvals-and-sandbox", "--skip-git-repo-check", "--json"];

/** Not under the temporary folder, where it refuses to put its helpers, apply_patch among them. */
const homeIn = (paths: Paths) => `${paths.work}/codex`;

/** They change at each step, and a copy taken meanwhile may be torn. It builds them again from the session's file. */
const databasesIn = (paths: Paths) => `${homeIn(paths)}/databases`;

function command(model: AgentModel, paths: Paths, args: string[]): Launch {
  const config = {
    model: model.id,
    model_provider: "bridge",
    ...(model.contextWindow && { model_context_window: model.contextWindow }),
    web_search: "disabled",
    check_for_update_on_startup: false,
    sqlite_home: databasesIn(paths),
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
  const files = [{ path: `${homeIn(paths)}/config.toml`, content: stringify(config) }];
  return { program: `${INSTALLED}/codex`, args, env: { CODEX_HOME: homeIn(paths) }, files };
}

export const codex: Launcher = {
  layer: (version) => npmLayer(`codex ${version}`, (arch) => `@openai/codex@${version}-linux-${arch}`, LINK_CODEX),
  // `-` is standard input.
  launch: (model, paths) => command(model, paths, ["exec", ...FLAGS, "-"]),
  resume(model, paths, _, { prompt_cache_key: key }) {
    // The key is the session's id. `--last` would begin a new session if it found none.
    return { ...command(model, paths, ["exec", "resume", ...FLAGS, String(key), "-"]), stdin: RESUME_MESSAGE };
  },
  rebuilt: (paths) => [databasesIn(paths)],
};
