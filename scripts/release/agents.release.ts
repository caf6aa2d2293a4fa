/** Installs each third-party agent, and has it translate an example against a scripted model, through a kill. */
import { test } from "vitest";
import { expectToResume, expectToTranslate } from "../../tests/agents/preset-trial.ts";
import { PRESETS } from "../../src/domain/agents/agent.ts";

for (const preset of ["codex", "claude-code", "mini-swe-agent"] as const) {
  const { version, protocols } = PRESETS[preset];
  test.each(protocols)(`${preset} ${version}, speaking %s`, (protocol) => expectToResume(preset, protocol));
}

// The stand-in refuses the betas and fields that each cloud refuses.
test.each(["bedrock/eu.anthropic.claude-sonnet-4-6", "vertex/claude-sonnet-4-6"])("claude-code on %s", (model) =>
  expectToTranslate("claude-code", "messages", `model = "${model}"`),
);
