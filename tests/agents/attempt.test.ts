import { expect, test } from "vitest";
import { type AttemptPlan, requireResumed, requireStarted } from "../../src/agents/attempt.ts";

const agent = { name: "mine", version: "1", maxCalls: 1, timeoutSecs: 1 };
const crashed = { startError: null, code: 1, output: Buffer.from("Traceback") };

test("a preset that ends before its first call is not judged, but a user's own agent is", () => {
  const preset = { name: "agent/codex", agent: { ...agent, preset: "codex" as const } };
  expect(() => requireStarted(preset, crashed, false)).toThrow("agent/codex ended before its first call: Traceback");
  expect(() => requireStarted({ name: "agent/mine", agent }, crashed, false)).not.toThrow();
});

test.each([
  { stopped: null, ownSecs: 999, answered: false, isJudged: false },
  { stopped: "timeout" as const, ownSecs: 10, answered: false, isJudged: false },
  { stopped: "timeout" as const, ownSecs: 999, answered: false, isJudged: true },
  { stopped: null, ownSecs: 10, answered: true, isJudged: true },
])("a resumed agent is judged only if it went on, or had no time left: %j", async (row) => {
  let discarded = false;
  const checkpoints = { resumed: { call: 7, ownSecs: row.ownSecs }, discardResumed: () => (discarded = true) };
  const plan = { model: { name: "agent/codex" }, timeoutSecs: 1000, checkpoints, wasAnswered: () => row.answered };
  const ending = requireResumed(plan as unknown as AttemptPlan, { ...crashed, stopped: row.stopped });
  if (row.isJudged) await ending;
  else await expect(ending).rejects.toThrow("agent/codex could not resume at call 7, and will start anew. Traceback");
  expect(discarded).toBe(!row.isJudged);
});
