import { expect, test } from "vitest";
import { requireStarted } from "../../src/agents/attempt.ts";

const agent = { name: "mine", version: "1", maxCalls: 1, timeoutSecs: 1 };
const crashed = { startError: null, code: 1, output: Buffer.from("Traceback") };

test("a preset that ends before its first call is not judged, but a user's own agent is", () => {
  const preset = { name: "agent/codex", agent: { ...agent, preset: "codex" as const } };
  expect(() => requireStarted(preset, crashed, false)).toThrow("agent/codex ended before its first call: Traceback");
  expect(() => requireStarted({ name: "agent/mine", agent }, crashed, false)).not.toThrow();
});
