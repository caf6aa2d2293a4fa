/** Installs each third-party agent, and has it translate an example against a scripted model, through a kill. */
import { test } from "vitest";
import { expectToResume } from "../../tests/agents/preset-trial.ts";
import { PRESETS } from "../../src/domain/agents/agent.ts";

for (const preset of ["codex", "claude-code", "mini-swe-agent"] as const) {
  const { version, protocols } = PRESETS[preset];
  test.each(protocols)(`${preset} ${version}, speaking %s`, (protocol) => expectToResume(preset, protocol));
}
