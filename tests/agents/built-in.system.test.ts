/** The built-in agent in its box, against a stand-in that checks signatures. Its model's words are scripted. */
import { expect, onTestFinished, test } from "vitest";
import { benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { doubler, under } from "../support/programs.ts";
import { startAgentProvider } from "../support/providers/agent-provider.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

test("on a long program it has more calls, and summarises before its model's window is full", async () => {
  const provider = await startAgentProvider(({ step, user }) => {
    if (user.includes("Reply with that summary")) return { reasoning: "Well.", text: "I wrote a note." };
    if (user.includes("I wrote a note."))
      return step === 0 ? { reasoning: "So.", shell: "cat /tmp/note" } : { text: "Done." };
    return { reasoning: "Hm.", shell: `echo ${step} >> /tmp/note`, usage: { input: 20_000 * (step + 1), output: 50 } };
  });
  onTestFinished(() => provider.close());
  const cwd = writeTree(scratch(), {
    ...under("c/long", doubler("A line.\n".repeat(600))),
    "bench.toml": '[models."anthropic/claude-sonnet-4-5"]\ncontext_window = 50000',
  });
  const flags = ["c", "--models", "agent/anthropic/claude-sonnet-4-5", "--max-retries", "1"];
  const { report } = await benchJsonHere(flags, { cwd, env: provider.env });

  expect(provider.refusals).toEqual([]);
  expect(provider.calls.map(({ step }) => step)).toEqual([0, 1, 2, 0, 1]);
  expect(provider.calls[3].user).toContain("after 200 calls to your model, or 3600 seconds");
  expect(provider.calls[4].results).toEqual(["0\n1\n[exit status: 0]"]);
  expect(provider.calls[4].body).not.toHaveProperty("agent_state");
  expect(report.results[0].agent).toMatchObject({ version: "2", limits: { max_calls: 200, timeout_secs: 3600 } });
});
